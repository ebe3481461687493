// Streams that do not wake the worker, and datagrams that come joined. bench/ measures what that saves and costs.
import { expect } from "bun:test";
import { randomBytes } from "node:crypto";
import { readdirSync, readFileSync, readlinkSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { buildHello } from "../support/hello.ts";
import { freePort } from "../support/ports.ts";
import { fallsAsleep, onLinuxEngine, threadFields } from "../support/proc.ts";
import { CLIENT_ID, establish, openUdp, shortPacket } from "../support/quic.ts";
import { startRouter } from "../support/router.ts";
import { defer, scenario } from "../support/scenario.ts";
import { until } from "../support/until.ts";

const onLinux = scenario.if(onLinuxEngine);
const hello = buildHello({ name: "app.test" });
const STREAM = randomBytes(2_000_001);
const EPOLLIN = 0x1;
const EPOLLET = 0x80000000;

/** How many of the router's sockets are muted in the epoll that its worker sleeps in. Polled ones are among them. */
function countQuiet({ pid }) {
  return readdirSync(`/proc/${pid}/fd`).flatMap((fd) => {
    try {
      if (!readlinkSync(`/proc/${pid}/fd/${fd}`).includes("eventpoll")) return [];
      const watches = readFileSync(`/proc/${pid}/fdinfo/${fd}`, "utf8").matchAll(/^tfd: .* events: +(\w+)/gm);
      return [...watches].filter(
        ([, events]) => (Number.parseInt(events, 16) & (EPOLLIN | EPOLLET)) >>> 0 === EPOLLET,
      );
    } catch {
      return [];
    }
  }).length;
}

async function start(keys = "") {
  const { RawSocket } = await import("../support/raw-socket.ts");
  const port = await freePort();
  const listener = RawSocket.listen("127.0.0.1", port);
  const yaml = `workers: 1\nroutes: [{ host: app.test, to: "127.0.0.1:${port}", health: false }]\n`;
  const router = await startRouter(yaml + keys);
  const client = RawSocket.connect("127.0.0.1", router.port);
  await client.write(hello);
  const server = await listener.accept();
  await server.readAll({ length: hello.length });
  defer(() => [listener, client, server].map((socket) => socket.close()));

  async function pass(bytes, from = server, to = client) {
    const [, received] = await Promise.all([from.write(bytes), to.readAll({ length: bytes.length })]);
    expect(received.equals(Buffer.from(bytes))).toBe(true);
  }
  /** Streams until the router has put the stream's source aside. */
  const batch = (from = server, to = client) =>
    until("a polled socket", async () => {
      await pass(STREAM, from, to);
      await sleep(30);
      return countQuiet(router) === 1;
    });
  return { router, yaml, client, server, pass, batch };
}

onLinux("a stream in either direction is batched, and is prompt again once its receiver speaks", async () => {
  const { router, client, server, pass, batch } = await start();
  for (const [from, to] of [
    [server, client],
    [client, server],
  ]) {
    await batch(from, to);
    await pass("?", to, from);
    expect(countQuiet(router)).toBe(0);
  }
});

onLinux(
  "the router sleeps while a batched stream pauses, and wakes for its next byte, urgent or not",
  async () => {
    const { router, server, pass, batch } = await start();
    await batch();
    await fallsAsleep(router);
    server.writeUrgent();
    await fallsAsleep(router);
    await pass("!");
    await pass(STREAM);
  },
);

for (const [ending, reason] of [
  ["fin", "closed"],
  ["reset", "backend_reset"],
]) {
  for (const [when, tail] of [
    ["after a pause", STREAM.subarray(0, 999)],
    ["at full speed", STREAM],
  ]) {
    onLinux(
      `a batched stream that ends in a ${ending} ${when} arrives whole, and so does its ending`,
      async () => {
        const { router, client, server, batch } = await start();
        await batch();
        const reading = client.readAll();
        await server.write(tail);
        await server.flush();
        if (ending === "fin") server.end();
        else server.reset();
        expect([(await reading).equals(tail), client.ending]).toEqual([true, ending]);
        client.close();
        expect((await router.nextConnection()).reason).toBe(reason);
      },
    );
  }
}

onLinux("`batching: false` applies at once to open streams, and an upgrade keeps a batched one", async () => {
  const { router, yaml, pass, batch } = await start();
  await batch();
  await router.reload(`${yaml}batching: false`);
  expect(countQuiet(router)).toBe(0);
  await pass(STREAM);
  await sleep(30);
  expect(countQuiet(router)).toBe(0);
  await router.reload(yaml);
  await batch();
  const upgrade = router.file.cli("upgrade");
  while (Bun.peek.status(upgrade) === "pending") await pass(STREAM.subarray(0, 500_000));
  expect((await upgrade).status).toBe(0);
  await pass("!");
});

onLinux("a sender does not wake the router while its reader is behind, even with batching off", async () => {
  const { router, client, server } = await start("batching: false");
  const bytes = randomBytes(12_000_000);
  const writing = server.write(bytes).then(() => server.end());
  await until("a muted socket", () => countQuiet(router) === 1);
  expect([(await client.readAll()).equals(bytes), client.ending]).toEqual([true, "fin"]);
  await writing;
  expect(countQuiet(router)).toBe(0);
});

onLinux(
  "QUIC datagrams that come joined are sorted one by one, and leave joined unless batching is off",
  async () => {
    const { openRawUdp } = await import("../support/raw-udp.ts");
    const [port, a, b] = [await freePort(), await openUdp(), await openUdp()];
    const yaml = `listeners: { h3: { listen: "127.0.0.1:${port}", protocol: quic } }
routes: [{ host: a.test, to: ${a.address} }, { host: b.test, to: ${b.address} }]\n`;
    const router = await startRouter(yaml);
    const socket = openRawUdp({ joined: true });
    const take = (count) =>
      until("datagrams", () => socket.received().length >= count && socket.received().splice(0));
    const client = { send: (bytes) => socket.sendJoined([bytes], port), next: () => take(1) };
    const [toA, toB] = [
      await establish(port, "a.test", client, a),
      await establish(port, "b.test", client, b),
    ];

    const mixed = [toA, toA, toB, toA].map(({ id }, index) => shortPacket(id, `number ${index}`));
    socket.sendJoined(mixed, port);
    const arrived = [await a.next(), await a.next(), await b.next(), await a.next()];
    expect(arrived.map(({ bytes }) => bytes)).toEqual(mixed);

    // Stopped, the router finds all three waiting.
    const replies = ["one", "two", "end"].map((text) => shortPacket(CLIENT_ID, text));
    async function reply() {
      process.kill(router.pid, "SIGSTOP");
      await until("the router to stop", () => threadFields(router.pid, "State").every((it) => it[0] === "T"));
      for (const bytes of replies) await a.send(bytes, toA.from);
      process.kill(router.pid, "SIGCONT");
    }
    await reply();
    expect(await take(1)).toEqual([Buffer.concat(replies)]);
    await router.reload(`${yaml}batching: false`);
    await reply();
    expect(await take(3)).toEqual(replies);
  },
);
