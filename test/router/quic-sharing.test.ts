// QUIC flows beside each other and beside TCP: on one port, under one bandwidth, and within one client's limit.
import { expect } from "bun:test";
import { setTimeout as sleep } from "node:timers/promises";
import { startServer } from "../support/backends.ts";
import { ask } from "../support/clients.ts";
import { openSocket } from "../support/peer.ts";
import { freePort } from "../support/ports.ts";
import { onLinuxEngine } from "../support/proc.ts";
import {
  CLIENT_ID,
  cryptoFrame,
  establish,
  helloPacket,
  initialPacket,
  newId,
  openUdp,
  quicHello,
  shortPacket,
} from "../support/quic.ts";
import { startRouter } from "../support/router.ts";
import { defer, scenario } from "../support/scenario.ts";
import { until } from "../support/until.ts";

const quic = scenario.if(onLinuxEngine);

async function start(limits = "{}", serve = (socket) => socket.end("tcp\n")) {
  const [port, a, b, tcp] = [await freePort(), await openUdp(), await openUdp(), await startServer(serve)];
  const router = await startRouter(`
    limits: ${limits}
    listeners:
      h3: { listen: "127.0.0.1:${port}", protocol: quic }
      raw: { listen: "127.0.0.1:${port}", protocol: tcp }
    routes:
      - { host: a.test, to: ${a.address} }
      - { host: b.test, to: ${b.address} }
      - { listeners: raw, to: ${tcp.address}, health: false }
  `);
  return { router, port, a, b, client: await openUdp() };
}

const arrival = (peer, packet) =>
  until("the datagram", () => peer.received.find(({ bytes }) => bytes.equals(packet)));

quic("an Initial in a datagram of under 1,200 bytes is discarded", async () => {
  const { port, a, client } = await start();
  const sized = (length, name) => {
    const [id, frames] = [newId(), [cryptoFrame(quicHello({ name }))]];
    return initialPacket(id, frames, {
      size: 1000 + length - initialPacket(id, frames, { size: 1000 }).length,
    });
  };
  for (const packet of [sized(1199, "a.test"), sized(1199, "unknown.test"), sized(1200, "a.test")])
    await client.send(packet, port);
  expect((await a.next()).bytes).toHaveLength(1200);
  expect(client.received).toEqual([]);
});

quic("a new ID reaches its flow when several share a port, and soon only that one", async () => {
  const { port, a, b, client } = await start();
  const flow = await establish(port, "a.test", client, a);
  await establish(port, "b.test", client, b);
  const id = newId(12);
  let round = 0;
  await until("the copies to stop", async () => {
    const packet = shortPacket(id, `${round++}`);
    await client.send(packet, port);
    await arrival(a, packet);
    await a.send(shortPacket(CLIENT_ID, "ack"), flow.from);
    return round > b.received.length + 10;
  });
  expect(a.received).toHaveLength(1 + round);
});

quic("a flow keeps its port when a newer one from there has ended", async () => {
  const { router, port, a, client } = await start();
  await establish(port, "a.test", client, a);
  await client.send(helloPacket(newId(), "unknown.test"), port);
  await router.nextConnection({ reason: "no_route" });
  await sleep(1200);
  const packet = shortPacket(newId(12), "new ID");
  await client.send(packet, port);
  expect((await a.next()).bytes).toEqual(packet);
});

quic("two backends may choose the same ID for two ports of a client", async () => {
  const { port, a, b, client } = await start();
  const [other, id] = [await openUdp(), newId(4)];
  await establish(port, "a.test", client, a, { id });
  await establish(port, "b.test", other, b, { id });
  await other.send(shortPacket(id, "for b"), port);
  await client.send(shortPacket(id, "for a"), port);
  expect([(await a.next()).bytes, (await b.next()).bytes]).toEqual([
    shortPacket(id, "for a"),
    shortPacket(id, "for b"),
  ]);
});

quic("a late datagram from a client's old port does not take the replies from its new one", async () => {
  const { port, a, client } = await start();
  const [moved, { id, from }] = [await openUdp(), await establish(port, "a.test", client, a)];
  await moved.send(shortPacket(id, "new"), port);
  await client.send(shortPacket(id, "late"), port);
  await arrival(a, shortPacket(id, "late"));
  await a.send(shortPacket(CLIENT_ID, "reply"), from);
  expect((await moved.next()).bytes).toEqual(shortPacket(CLIENT_ID, "reply"));
});

for (const limit of ["connections_per_client", "connections"]) {
  quic(`a flow counts against ${limit} only while it is in use, and can go on after a silence`, async () => {
    const { router, port, a, client } = await start(`{ ${limit}: 1 }`);
    const { id } = await establish(port, "a.test", client, a);
    for (const round of ["first", "again"]) {
      const chatter = setInterval(() => client.send(shortPacket(id, round), port), 20);
      defer(() => clearInterval(chatter));
      await arrival(a, shortPacket(id, round));
      await until("TCP to be refused", async () => (await ask(port)) === "");
      clearInterval(chatter);
      await until("TCP to be admitted", async () => (await ask(port)) === "tcp");
    }
    expect(router.connections.filter(({ listener }) => listener === "h3")).toEqual([]);
  });
}

quic("silent flows that go on cannot take a client past twice its limit", async () => {
  const { port, a, client } = await start("{ connections_per_client: 1 }");
  const ids = [];
  for (let count = 0; count < 3; count++) {
    ids.push((await establish(port, "a.test", client, a)).id);
    await until("the flow to fall silent", async () => (await ask(port)) === "tcp");
    await sleep(200);
  }
  const packets = [...ids, ids[0]].map((id, index) => shortPacket(id, `${index}`));
  for (const packet of packets) void client.send(packet, port);
  await arrival(a, packets[3]);
  expect(a.received.slice(3).map(({ bytes }) => bytes)).toEqual([packets[0], packets[1], packets[3]]);
});

quic("beside eight TCP downloads, a flow gets about as much of the bandwidth as each of them", async () => {
  const { port, a, client } = await start("{ bandwidth: 1MB }", (socket) =>
    socket.write(Buffer.alloc(5_000_000)),
  );
  const downloads = await Promise.all(Array.from({ length: 8 }, () => openSocket(port)));
  let tcpBytes = 0;
  for (const socket of downloads) socket.on("data", ({ length }) => (tcpBytes += length));
  await until("the downloads to be under way", () => tcpBytes > 200_000);
  const { from } = await establish(port, "a.test", client, a);
  const packet = shortPacket(CLIENT_ID, "x".repeat(1200));
  const flood = setInterval(() => Array.from({ length: 20 }, () => a.send(packet, from)), 10);
  defer(() => clearInterval(flood));
  tcpBytes = 0;
  await until("a while of downloading", () => tcpBytes > 1_600_000);
  expect((client.received.length * packet.length) / (tcpBytes / 8)).toBeWithin(0.6, 1.4);
});
