// What a public port brings. In each, a well-behaved client is served throughout.
import { expect } from "bun:test";
import { randomBytes } from "node:crypto";
import { cpSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { startBackend, startEchoBackend, startServer } from "../support/backends.ts";
import { hold, REFUSED, reach } from "../support/clients.ts";
import { buildHello } from "../support/hello.ts";
import { startNames } from "../support/names.ts";
import { connect, openSocket } from "../support/peer.ts";
import { countSockets, isLinux, residentBytes } from "../support/proc.ts";
import { startRouter } from "../support/router.ts";
import { makeTempDir, scenario } from "../support/scenario.ts";
import { until } from "../support/until.ts";

const MB = 2 ** 20;
const ROOT = join(import.meta.dirname, "../..");

async function start(routes = "", more = "", options = {}) {
  const app = await startBackend("app");
  const router = await startRouter(
    `routes: [{ host: app.test, to: ${app.address}, health: false }, ${routes}]\n${more}`,
    options,
  );
  const sockets = countSockets(router.pid);
  return {
    router,
    served: async () => expect(await reach(router.port, "app.test")).toBe("app"),
    settled: () => until("every socket to close", () => countSockets(router.pid) <= sockets),
  };
}

/** Runs the router from source, with one of its files changed. */
function withBug(file, from, to) {
  const copy = makeTempDir();
  cpSync(join(ROOT, "src"), join(copy, "src"), { recursive: true });
  for (const name of ["node_modules", "package.json"]) symlinkSync(join(ROOT, name), join(copy, name));
  const path = join(copy, "src/net", file);
  const source = readFileSync(path, "utf8");
  expect(source).toContain(from);
  writeFileSync(path, source.replace(from, to));
  return { command: [process.execPath, join(copy, "src/main.ts")] };
}

if (isLinux) {
  scenario.serial("thousands of clients that trickle large hellos stay under the memory cap", async () => {
    const { router, served, settled } = await start("", "timeouts: { hello: 10m }");
    const hello = buildHello({ name: "app.test", size: 60_000 });
    const before = residentBytes(router.pid);
    const crowd = [];
    while (crowd.length < 3000) {
      crowd.push(await openSocket(router.port));
      crowd.at(-1).write(hello.subarray(0, 50_000));
    }
    for (let second = 0; second < 2; second++) {
      for (const socket of crowd) socket.write(hello.subarray(50_000 + second, 50_001 + second));
      await served();
      await sleep(500);
    }
    expect((await router.nextConnection({ reason: "overloaded" })).detail).toContain("unfinished hellos");
    await until("the memory to be near the cap", () => residentBytes(router.pid) - before < 128 * MB);
    for (const socket of crowd) socket.destroy();
    await settled();
    await until("the memory to be given back", () => residentBytes(router.pid) - before < 48 * MB);
  });

  scenario.serial("more stalled readers than there are pipes do not hold up a transfer", async () => {
    const payload = randomBytes(8 * MB);
    const bulk = await startServer((socket) => socket.once("data", () => socket.end(payload)));
    const { router, served, settled } = await start(
      `{ host: bulk.test, to: ${bulk.address}, health: false }`,
    );
    const stalled = [];
    while (stalled.length < 60) {
      stalled.push((await openSocket(router.port)).pause());
      stalled.at(-1).write(buildHello({ name: "bulk.test" }));
    }
    await served();
    const client = await connect(router.port);
    client.end(buildHello({ name: "bulk.test" }));
    expect((await client.readToEnd()).equals(payload)).toBe(true);
    for (const socket of stalled) socket.resetAndDestroy();
    await settled();
  });

  scenario(
    "a reset in any state leaves nothing behind, and DNS or a proxy that hangs harms only its own route",
    async () => {
      const [names, echo, mute] = [
        await startNames({}),
        await startEchoBackend(),
        await startServer((socket) => socket.resume()),
      ];
      names.setMode("hang");
      const { router, served, settled } = await start(
        `{ host: resolving.test, to: "slow.test:1", health: false },
       { host: negotiating.test, to: a.test, via: "socks5://${mute.address}" },
       { host: paced.test, to: ${echo.address}, bandwidth: 1kB, health: false },
       { host: relaying.test, to: ${echo.address}, health: false },
       { host: held.test, action: drop }`,
        `${names.resolver}\ntimeouts: { connect: 2s, drop: 3s }`,
      );
      const openings = ["resolving", "negotiating", "paced", "relaying", "held", "refused"].map((state) =>
        Buffer.concat([
          buildHello({ name: `${state}.test` }),
          Buffer.alloc(state === "paced" ? 300 : 100_000),
        ]),
      );
      for (const pause of [0, 5, 100]) {
        await Promise.all(
          [...openings, Buffer.alloc(0), openings[0].subarray(0, 9)].map(async (bytes) => {
            const socket = await openSocket(router.port);
            socket.write(bytes);
            await sleep(pause);
            socket.resetAndDestroy();
          }),
        );
        await served();
      }
      expect(await reach(router.port, "resolving.test")).toBe(REFUSED);
      await router.nextConnection({ reason: "dns_failed" });
      await until(
        "no connection to be counted",
        async () => JSON.parse((await router.file.cli("status", "--json")).stdout).traffic.active === 0,
      );
      await settled();
      expect(router.stdout).not.toContain("internal_error");
    },
  );
}

scenario("a backend that flaps costs no client anything while another is up", async () => {
  const [flaky, steady] = [await startBackend("flaky"), await startBackend("steady")];
  const router = await startRouter(
    `routes: [{ host: app.test, to: [${flaky.address}, ${steady.address}], health: { interval: 20ms, timeout: 10s, fall: 1, rise: 1 } }]`,
  );
  const answers = new Set();
  for (let round = 0; round < 10; round++) {
    if (round % 2) await flaky.start();
    else flaky.stop();
    await router.nextEvent(round % 2 ? /is up/ : /is down/);
    for (let client = 0; client < 4; client++) answers.add(await reach(router.port, "app.test"));
  }
  expect(answers).toEqual(new Set(["flaky", "steady"]));
});

scenario("a control client that asks and never reads holds up nothing", async () => {
  const control = join(makeTempDir(), "control");
  const router = await startRouter(
    `routes: [{ host: app.test, to: ${(await startBackend("app")).address} }]`,
    { args: ["--control", control] },
  );
  const stalled = (await openSocket(control)).pause();
  stalled.write('{"id":1,"method":"history","params":{"seconds":300}}\n'.repeat(5000));
  expect(await reach(router.port, "app.test")).toBe("app");
  expect((await router.file.cli("status", "--control", control)).stdout).toContain("is running");
});

scenario("an exception in one connection closes only that one", async () => {
  const bug = withBug(
    "hello/choose-route.ts",
    "const winner =",
    'if (name === "bug.test") throw new Error("planted"); const winner =',
  );
  const app = await startBackend("app");
  const router = await startRouter(`routes: [{ host: app.test, to: ${app.address} }]`, bug);
  const { client } = await hold(router.port, "app.test");
  expect(await reach(router.port, "bug.test")).toBe("");
  expect(await router.nextConnection()).toMatchObject({ reason: "internal_error", detail: "planted" });
  await app.peers[0].write("still here\n");
  expect(await client.readLine()).toBe("still here");
});

scenario("a worker that dies takes the process with it", async () => {
  const router = await startRouter(
    "workers: 2\nroutes: []",
    withBug(
      "worker/worker-core.ts",
      "const connection = context.connections.get",
      'if (socket > 0 && this.context.nextId() > 9) throw new Error("planted"); const connection = context.connections.get',
    ),
  );
  await until("the router to end", async () => {
    await reach(router.port, "app.test").catch(() => {});
    return router.status !== undefined;
  });
  expect(router.status).toBe(1);
  expect(router.stdout).toContain("a worker died: planted");
});
