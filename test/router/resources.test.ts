import { expect } from "bun:test";
import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { startBackend, startEchoBackend, startServer } from "../support/backends.ts";
import { ask, hold, reach } from "../support/clients.ts";
import { buildHello } from "../support/hello.ts";
import { connect, openSocket } from "../support/peer.ts";
import { freePort } from "../support/ports.ts";
import {
  countDescriptors,
  countSockets,
  fallsAsleep,
  isLinux,
  onLinuxEngine,
  residentBytes,
} from "../support/proc.ts";
import { SNI_EDGE } from "../support/program.ts";
import { startRouter } from "../support/router.ts";
import { scenario } from "../support/scenario.ts";
import { until } from "../support/until.ts";

const MB = 2 ** 20;
const onLinux = scenario.if(isLinux);
const hello = buildHello({ name: "app.test" });
const routeTo = ({ address }) => `routes: [{ host: app.test, to: ${address}, health: false }]`;
const limited = (flags) => ({ command: ["sh", "-c", `ulimit ${flags} && exec "$@"`, "sh", ...SNI_EDGE] });

onLinux("an idle router sleeps, even with open and half-closed connections", async () => {
  const backend = await startServer((socket) => socket.write("app\n"));
  const router = await startRouter(`workers: 2\n${routeTo(backend)}`);
  await hold(router.port, "app.test");
  (await hold(router.port, "app.test")).client.end();
  expect(await fallsAsleep(router)).toBe(true);
});

onLinux("the soft descriptor limit is raised to the hard one", async () => {
  const { pid } = await startRouter(routeTo(await startBackend("app")), limited("-S -n 256"));
  const [, soft, hard] = /open files\s+(\d+)\s+(\d+)/.exec(readFileSync(`/proc/${pid}/limits`, "utf8"));
  expect(Number(soft)).toBeGreaterThanOrEqual(Math.min(Number(hard), 65_536));
});

scenario.if(onLinuxEngine)(
  "when descriptors run out it neither spins nor floods the log, and then recovers",
  async () => {
    const echo = await startEchoBackend();
    const router = await startRouter(routeTo(echo), limited("-n 64"));
    const open = async () => {
      const client = await connect(router.port);
      await client.write(hello);
      return client;
    };
    const veteran = await open();
    await veteran.read(hello.length);
    const crowd = [];
    while (crowd.length < 300) crowd.push(await open());
    await router.nextEvent(/descriptor|open files/i);
    await fallsAsleep(router, 100);
    expect(router.stdout.split("\n").length).toBeLessThan(50);

    // There may be no descriptor left for a pipe.
    const bulk = randomBytes(4 * MB);
    veteran.end(bulk);
    expect((await veteran.readToEnd()).equals(bulk)).toBe(true);

    for (const client of crowd) client.socket.destroy();
    await until("service to resume", async () => (await (await open()).read(hello.length)).equals(hello));
  },
);

onLinux("descriptors return to where they began, however connections end", async () => {
  const [app, echo] = [await startBackend("app"), await startEchoBackend()];
  const rude = await startServer((socket) => socket.once("data", () => socket.resetAndDestroy()));
  const router = await startRouter(`
    timeouts: { hello: 500ms, idle: 1s }
    routes:
      - { host: app.test, to: ${app.address}, health: false }
      - { host: echo.test, to: ${echo.address}, health: false }
      - { host: rude.test, to: ${rude.address}, health: false }
      - { host: down.test, to: 127.0.0.1:${await freePort()}, health: false }
  `);
  const { pid, port } = router;
  const [descriptors, sockets] = [countDescriptors(pid), countSockets(pid)];
  const often = (act) => Promise.all(Array.from({ length: 20 }, act));
  await Promise.all([
    ...["app.test", "rude.test", "down.test", "unknown.test", "bad name"].map((name) =>
      often(() => reach(port, name)),
    ),
    often(() => ask(port, hello.subarray(0, 30))),
    often(() => hold(port, "app.test")),
    often(() => hold(port, "unknown.test")),
    often(async () => (await hold(port, "app.test")).client.socket.resetAndDestroy()),
  ]);
  await until("every connection to be logged", () => router.connections.length === 180);
  await until("the descriptors to close", () => countDescriptors(pid) <= descriptors);

  // Pipes go back to a pool, so a transfer that is cut off may add a few, but never a pair for each.
  const bulk = Buffer.concat([buildHello({ name: "echo.test" }), randomBytes(MB)]);
  for (let count = 0; count < 20; count++) {
    const client = await connect(port);
    client.write(bulk);
    await client.read(MB / 2);
    client.socket.resetAndDestroy();
    await until("the sockets to close", () => countSockets(pid) <= sockets);
  }
  expect(countDescriptors(pid) - descriptors).toBeLessThan(10);
});

for (const reader of ["client", "backend"]) {
  onLinux(`a ${reader} that does not read holds the sender back, at no cost in memory`, async () => {
    const ends = {};
    const backend = await startServer((socket) => (ends.backend = socket.pause()));
    const router = await startRouter(routeTo(backend));
    ends.client = (await openSocket(router.port)).pause();
    ends.client.write(hello);
    await until("the backend to be dialled", () => ends.backend);
    const sender = ends[reader === "client" ? "backend" : "client"];
    const before = residentBytes(router.pid);

    const [chunk, total] = [randomBytes(MB), 200];
    let sent = 0;
    const pump = () => (sent++ < total ? sender.write(chunk, pump) : sender.end());
    pump();
    await fallsAsleep(router, 100);
    expect(sent).toBeLessThan(total / 2);
    expect(residentBytes(router.pid) - before).toBeLessThan(32 * MB);

    let received = reader === "backend" ? -hello.length : 0;
    ends[reader].on("data", (bytes) => (received += bytes.length)).resume();
    await until("the end of the stream", () => ends[reader].readableEnded);
    expect(received).toBe(total * MB);
  });
}
