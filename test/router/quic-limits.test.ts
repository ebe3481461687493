// The numbers of docs/limits.md for QUIC. Few datagrams are ever in flight, so that the kernel drops none.
import { expect } from "bun:test";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { DORMANT_AFTER_MS } from "../../src/net/quic/dormancy.ts";
import { freePort } from "../support/ports.ts";
import { onLinuxEngine } from "../support/proc.ts";
import {
  CLIENT_ID,
  cryptoFrame,
  helloPacket,
  initialPacket,
  longPacket,
  newId,
  openUdp,
  quicHello,
  shortPacket,
} from "../support/quic.ts";
import { startRouter } from "../support/router.ts";
import { defer, scenario } from "../support/scenario.ts";
import { until } from "../support/until.ts";

const KIB = 1024;
const MAX_FLOWS = 16_384;
const IN_FLIGHT = 32;

const quic = scenario.if(onLinuxEngine);
const descriptorLimit = () =>
  Number(/open files\s+\d+\s+(\d+)/.exec(readFileSync("/proc/self/limits", "utf8"))[1]);

async function start(backend, helloTimeout = "10m") {
  const [port, prober] = [await freePort(), await openUdp()];
  const router = await startRouter(`
    listeners: { h3: { listen: "127.0.0.1:${port}", protocol: quic } }
    routes: [{ host: app.test, to: ${backend.address} }]
    timeouts: { hello: ${helloTimeout}, connect: 10m }
  `);
  /** The router answers an unknown version without opening a flow, after all that was sent before. */
  const caughtUp = async () => {
    await prober.send(Buffer.concat([longPacket("initial", newId(), CLIENT_ID, 0x1a2a3a4a)], 1200), port);
    await prober.next();
  };
  return { router, port, caughtUp };
}

quic("a hello may have 64 KiB, and 128 KiB with its datagrams", async () => {
  const backend = await openUdp();
  const { router, port, caughtUp } = await start(backend);
  /** Sends the hello in eight datagrams, each padded to `padded` bytes. */
  const outcome = async (size, padded = 0) => {
    const [client, id, hello] = [await openUdp(), newId(), quicHello({ name: "app.test", size })];
    for (let number = 0; number < 8; number++) {
      const [from, to] = [number, number + 1].map((part) => Math.ceil((part * size) / 8));
      await client.send(initialPacket(id, [cryptoFrame(hello, from, to)], { number, size: padded }), port);
      await caughtUp();
    }
    return until("the hello to be forwarded or refused", () =>
      backend.received.some(({ bytes }) => bytes.includes(id))
        ? "forwarded"
        : router.connections.find((line) => line.client === client.address)?.reason,
    );
  };
  const MESSAGE_HEADER = 4;
  expect(await outcome(MESSAGE_HEADER + 64 * KIB)).toBe("forwarded");
  expect(await outcome(MESSAGE_HEADER + 64 * KIB + 1)).toBe("oversized");
  // The router counts a little more than its length for each datagram that it keeps.
  expect(await outcome(2000, 16 * KIB - 256)).toBe("forwarded");
  expect(await outcome(2000, 16 * KIB)).toBe("oversized");
});

quic("past 2,048 unfinished handshakes, the oldest is closed", async () => {
  const [oldest, second, others] = [await openUdp(), await openUdp(), await openUdp()];
  const { router, port, caughtUp } = await start(await openUdp());
  const fragment = cryptoFrame(quicHello({ name: "app.test" }), 0, 20);
  for (let sent = 0; sent < 2049; sent++) {
    await ([oldest, second][sent] ?? others).send(initialPacket(newId(), [fragment]), port);
    if (sent % IN_FLIGHT === 0) await caughtUp();
  }
  await router.nextConnection({ reason: "overloaded" });
  expect(router.connections.map(({ client }) => client)).toEqual([oldest.address]);
  const { traffic } = JSON.parse((await router.file.cli("status", "--json")).stdout);
  expect(traffic).toMatchObject({ connections: 2049, active: 2048 });
});

quic(
  "a client that never finishes its handshake has only the time of a hello, though the backend answers",
  async () => {
    const [client, backend] = [await openUdp(), await openUdp()];
    const { router, port } = await start(backend, "500ms");
    await client.send(helloPacket(newId(), "app.test"), port);
    await backend.send(longPacket("initial", CLIENT_ID, newId()), (await backend.next()).from.port);
    expect((await router.nextConnection()).detail).toBe("the client never finished its handshake");
  },
);

/** Completes this many handshakes through the router, each begun when another has ended. */
async function establishMany(count, client, backend, port) {
  const [done, hello] = [Promise.withResolvers(), [cryptoFrame(quicHello({ name: "app.test" }))]];
  let [begun, ended] = [0, 0];
  const send = (bytes) => client.send(bytes, port, "127.0.0.1");
  const begin = () => begun++ < count && send(initialPacket(newId(), hello));
  // A long header has the receiver's ID and then the sender's, each after its length.
  client.on("message", (bytes) => send(shortPacket(bytes.subarray(7 + CLIENT_ID.length).subarray(0, 8), "")));
  backend.on("message", (bytes, from) => {
    if (bytes[0] & 0x80) backend.send(longPacket("initial", CLIENT_ID, newId(8)), from.port, from.address);
    else if (++ended === count) done.resolve();
    else begin();
  });
  for (let n = 0; n < IN_FLIGHT; n++) begin();
  await done.promise;
}

scenario.if(onLinuxEngine && descriptorLimit() > MAX_FLOWS + 1000)(
  "past 16,384 flows, the one that has been silent for longest makes way",
  async () => {
    const [client, backend, late] = [createSocket("udp4"), createSocket("udp4"), await openUdp()];
    for (const socket of [client, backend]) {
      await once(socket.bind(await freePort(), "127.0.0.1"), "listening");
      defer(() => socket.close());
    }
    const { router, port } = await start({ address: `127.0.0.1:${backend.address().port}` });
    await establishMany(MAX_FLOWS, client, backend, port);
    await sleep(DORMANT_AFTER_MS);
    expect(router.connections).toEqual([]);
    await late.send(helloPacket(newId(), "app.test"), port);
    expect((await router.nextConnection()).detail).toContain("made way");
  },
);
