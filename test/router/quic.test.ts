import { expect } from "bun:test";
import { parseLongHeader, VERSION_2 } from "../../src/protocol/quic/header.ts";
import { decryptInitial, deriveInitialKeys } from "../../src/protocol/quic/initial.ts";
import { freePort, hasIpv6 } from "../support/ports.ts";
import { onLinuxEngine } from "../support/proc.ts";
import {
  CLIENT_ID,
  cryptoFrame,
  establish,
  helloPacket,
  initialPacket,
  longPacket,
  newId,
  openUdp,
  quicHello,
  shortPacket,
} from "../support/quic.ts";
import { startRouter } from "../support/router.ts";
import { scenario } from "../support/scenario.ts";

const quic = scenario.if(onLinuxEngine);

async function start(routes, { listen = "127.0.0.1:", more = "" } = {}) {
  const port = await freePort();
  const yaml = `listeners: { h3: { listen: "${listen}${port}", protocol: quic } }\nworkers: 2\nroutes: [${routes}]\n${more}`;
  return { port, yaml, router: await startRouter(yaml) };
}

async function alertFor(port, name) {
  const [client, packet] = [await openUdp(), helloPacket(newId(), name)];
  await client.send(packet, port);
  const { bytes } = await client.next();
  return decryptInitial(
    bytes,
    parseLongHeader(bytes, 0),
    deriveInitialKeys(parseLongHeader(packet, 0), "server"),
  )[2];
}

quic(
  "a hello over several datagrams, out of order and with 0-RTT around it, reaches its backend unchanged",
  async () => {
    const [client, app, other] = [await openUdp(), await openUdp(), await openUdp()];
    const { port } = await start(
      `{ host: app.test, to: ${app.address} }, { default: true, to: ${other.address} }`,
    );
    const [id, hello, version] = [newId(), quicHello({ name: "App.test", size: 3000 }), VERSION_2];
    const part = (from, to, number) => initialPacket(id, [cryptoFrame(hello, from, to)], { version, number });
    const early = () => longPacket("early", id, CLIENT_ID, version);
    const sent = [early(), part(2000, 3000, 2), early(), part(0, 1000, 0), part(1000, 2000, 1), early()];
    for (const datagram of sent) await client.send(datagram, port);
    for (const _ of sent) await app.next();
    expect(app.received.map(({ bytes }) => bytes).sort(Buffer.compare)).toEqual(sent.sort(Buffer.compare));
    expect(other.received).toEqual([]);
  },
);

quic("a flow follows a Retry, a new connection ID and a new port, and is logged once silent", async () => {
  const [client, moved, backend] = [await openUdp(), await openUdp(), await openUdp()];
  const { port, router } = await start(`{ host: app.test, to: ${backend.address} }`, {
    more: "timeouts: { idle: 3s }",
  });
  const [retryId, id, laterId] = [newId(), newId(), newId()];
  await client.send(helloPacket(newId(), "app.test"), port);
  const { from } = await backend.next();
  for (const [reply, answer] of [
    [longPacket("retry", CLIENT_ID, retryId), helloPacket(retryId, "app.test")],
    [longPacket("initial", CLIENT_ID, id), shortPacket(id, "first")],
    [shortPacket(CLIENT_ID, "data"), shortPacket(laterId, "second")],
  ]) {
    await backend.send(reply, from.port);
    expect((await client.next()).bytes).toEqual(reply);
    await client.send(answer, port);
    expect(await backend.next()).toMatchObject({ bytes: answer, from: { port: from.port } });
  }
  await moved.send(shortPacket(laterId, "from a new port"), port);
  expect((await backend.next()).from.port).toBe(from.port);
  await backend.send(shortPacket(CLIENT_ID, "to the new port"), from.port);
  expect(String((await moved.next()).bytes)).toContain("to the new port");

  const total = (...peers) =>
    peers.flatMap(({ received }) => received).reduce((sum, { bytes }) => sum + bytes.length, 0);
  expect(await router.nextConnection()).toMatchObject({
    ...{
      name: "app.test",
      alpn: ["h3"],
      client: moved.address,
      backend: backend.address,
      reason: "idle_timeout",
    },
    ...{ bytes_up: total(backend), bytes_down: total(client, moved) },
  });
});

quic(
  "two connections from one port stay apart, across a reload and an upgrade, and another IP cannot take one over",
  async () => {
    const [client, stranger, a, b] = [
      await openUdp(),
      await openUdp("127.0.0.7"),
      await openUdp(),
      await openUdp(),
    ];
    const { port, router, yaml } = await start(
      `{ host: a.test, to: ${a.address} }, { host: b.test, to: ${b.address} }`,
    );
    const flows = [
      [a, await establish(port, "a.test", client, a)],
      [b, await establish(port, "b.test", client, b)],
    ];
    expect(await router.reload(yaml.replace(/routes: .*/, "routes: []"))).toBe("reloaded");
    expect((await router.file.cli("upgrade")).stdout).toContain("2 connections open");
    await stranger.send(shortPacket(flows[0][1].id, "stolen"), port, "127.0.0.1");
    for (let round = 0; round < 40; round++)
      for (const [, { id }] of flows) void client.send(shortPacket(id, `${round}`), port);
    for (const [backend, { id, from }] of flows) {
      for (let round = 0; round < 40; round++)
        expect((await backend.next()).bytes).toEqual(shortPacket(id, `${round}`));
      await backend.send(shortPacket(id, "back"), from);
      expect((await client.next()).bytes).toEqual(shortPacket(id, "back"));
    }
  },
);

for (const listen of ["0.0.0.0:", ...(hasIpv6 ? [""] : [])]) {
  quic(`replies from "${listen}PORT" leave from the address that the client contacted`, async () => {
    const [client, backend] = [await openUdp(), await openUdp()];
    const { port } = await start(`{ host: app.test, to: ${backend.address} }`, { listen });
    const { reply } = await establish(port, "app.test", client, backend, { host: "127.0.0.5" });
    expect(reply.from).toMatchObject({ address: "127.0.0.5", port });
  });
}

quic("a closed or silent backend gives way to the next", async () => {
  const [client, silent, backend] = [await openUdp(), await openUdp(), await openUdp()];
  const to = `[127.0.0.1:${await freePort()}, ${silent.address}, ${backend.address}]`;
  const { port } = await start(`{ host: app.test, to: ${to}, balance: failover }`, {
    more: "timeouts: { connect: 1s }",
  });
  await establish(port, "app.test", client, backend);
  expect(silent.received[0].bytes).toEqual(backend.received[0].bytes);
});

quic("a client is told why it is refused, and never gets around via or proxy_protocol", async () => {
  const backend = await openUdp();
  const { port, router } = await start(`
    { host: denied.test, to: ${backend.address}, deny: loopback },
    { host: via.test, to: ${backend.address}, via: "socks5://127.0.0.1:1" },
    { host: header.test, to: ${backend.address}, proxy_protocol: v2 },
    { host: localhost, to: "*:${backend.port}" }`);
  const expected = {
    "none.test": "no_route",
    "denied.test": "denied",
    "via.test": "unsupported",
    "header.test": "unsupported",
    localhost: "destination_denied",
  };
  for (const [name, reason] of Object.entries(expected)) {
    expect(await alertFor(port, name)).toBe({ no_route: 112, unsupported: 40 }[reason] ?? 49);
    expect((await router.nextConnection({ name })).reason).toBe(reason);
  }
  expect(backend.received).toEqual([]);
});

quic(
  "noise is ignored, another version is negotiated, and unfinished hellos expire or make way",
  async () => {
    const [client, backend] = [await openUdp(), await openUdp()];
    const { port, router } = await start(`{ default: true, to: ${backend.address} }`, {
      more: "timeouts: { hello: 5s }",
    });
    for (const noise of [
      Buffer.alloc(0),
      Buffer.of(0xc0),
      newId(1300),
      longPacket("initial", newId(), CLIENT_ID),
    ]) {
      await client.send(noise[0] & 0x80 && noise.length > 1000 ? noise.fill(0x40, 0, 1) : noise, port);
    }
    await client.send(Buffer.concat([longPacket("initial", newId(), CLIENT_ID, 0x1a2a3a4a)], 1200), port);
    expect((await client.next()).bytes.subarray(-8).toString("hex")).toBe("000000016b3343cf");

    const fragment = cryptoFrame(quicHello({ name: "app.test" }), 0, 20);
    for (let sent = 0; sent < 6000 && router.connections.length === 0; sent++) {
      await client.send(initialPacket(newId(), [fragment]), port);
      if (sent % 50 === 0) await Bun.sleep(5);
    }
    await router.nextConnection({ reason: "overloaded" });
    await router.nextConnection({ reason: "hello_timeout" });
    expect(backend.received).toEqual([]);
    await establish(port, "app.test", await openUdp(), backend);
  },
);
