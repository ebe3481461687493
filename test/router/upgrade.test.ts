import { expect } from "bun:test";
import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { startBackend, startEchoBackend, startManualBackend, startServer } from "../support/backends.ts";
import { hold, reach } from "../support/clients.ts";
import { buildHello } from "../support/hello.ts";
import { connect, openSocket } from "../support/peer.ts";
import { freePort } from "../support/ports.ts";
import { countDescriptors, onLinuxEngine } from "../support/proc.ts";
import { SNI_EDGE } from "../support/program.ts";
import { startRouter } from "../support/router.ts";
import { scenario } from "../support/scenario.ts";
import { until } from "../support/until.ts";

const upgrading = scenario.if(onLinuxEngine);
const status = async (router) => JSON.parse((await router.file.cli("status", "--json")).stdout);

async function upgrade(router, ...args) {
  const { status, stderr } = await router.file.cli("upgrade", ...args);
  expect([status, stderr]).toEqual([0, ""]);
}

function script(router, name, body) {
  const path = join(router.file.dir, name);
  writeFileSync(path, `#!/bin/sh\n${body}\n`, { mode: 0o755 });
  return path;
}

upgrading("connections in every state carry on in the same process, with their counters", async () => {
  const [app, manual, stats] = [await startBackend("app"), await startManualBackend(), await freePort()];
  const payload = randomBytes(20_000_000);
  const bulk = await startServer((socket) => socket.once("data", () => socket.end(payload)));
  const yaml = (routes) => `
    workers: 2
    stats: { listen: "127.0.0.1:${stats}" }
    routes: [{ host: app.test, to: ${app.address} }, { host: drop.test, action: drop }, ${routes}]`;
  const router = await startRouter(
    yaml(`{ host: gone.test, to: ${manual.address} }, { host: bulk.test, to: ${bulk.address} }`),
  );

  const [halfClosed, midHello, silent, dropped] = await Promise.all(
    [1, 2, 3, 4].map(() => connect(router.port)),
  );
  const hello = buildHello({ name: "app.test" });
  halfClosed.end(buildHello({ name: "gone.test" }));
  const server = await manual.accept();
  await server.readToEnd();
  await midHello.write(hello.subarray(0, 30));
  await dropped.write(buildHello({ name: "drop.test" }));
  const stalled = (await openSocket(router.port)).pause();
  stalled.write(buildHello({ name: "bulk.test" }));
  await until("the download to start", async () => (await status(router)).traffic.bytes_down > 1e6);
  await router.reload(yaml(""));
  const before = await status(router);

  await upgrade(router, script(router, "new", `exec ${SNI_EDGE.join(" ")} "$@"`));
  const after = await status(router);
  expect(after).toMatchObject({ pid: router.pid, upgrades: 1, started_at: before.started_at });
  expect(after.traffic.bytes_up).toBe(before.traffic.bytes_up);
  expect(after.traffic.active).toBeGreaterThanOrEqual(4);
  expect((await fetch(`http://127.0.0.1:${stats}/healthz`)).status).toBe(200);

  server.end("late reply");
  expect(String(await halfClosed.readToEnd())).toBe("late reply");
  await midHello.write(hello.subarray(30));
  await silent.write(hello);
  expect([await midHello.readLine(), await silent.readLine(), dropped.ended]).toEqual(["app", "app", false]);
  const digest = createHash("sha1");
  await once(stalled.on("data", (chunk) => digest.update(chunk)).resume(), "end");
  expect(digest.digest("hex")).toBe(createHash("sha1").update(payload).digest("hex"));
  expect(await router.nextConnection({ name: "gone.test" })).toMatchObject({
    route: "gone.test",
    backend: manual.address,
    bytes_down: 10,
  });
  for (const client of [midHello, silent, dropped, stalled]) client.end();
  await until("every connection to end", async () => (await status(router)).traffic.active === 0);
  expect(await router.stop()).toBe(0);
});

upgrading("a binary that cannot take over is turned down, and the old one carries on", async () => {
  const app = await startBackend("app");
  const router = await startRouter(`routes: [{ host: app.test, to: ${app.address} }]`);
  const { client } = await hold(router.port, "app.test");
  const says = (fields) =>
    `echo '${JSON.stringify({ version: "9.0.0", formats: [1], path: router.file.path, errors: [], ...fields })}'`;
  for (const [binary, why] of [
    [join(router.file.dir, "absent"), "no such file"],
    [script(router, "other", "echo hello"), "not an sni-edge"],
    [script(router, "crash", "echo broken >&2; exit 3"), "broken"],
    [script(router, "future", says({ formats: [2] })), "hand-over format 1"],
    [script(router, "picky", says({ errors: ["unknown key"] })), "unknown key"],
    [script(router, "vanishing", `${says({})}; rm "$0"`), "cannot be started"],
  ]) {
    expect(await router.file.cli("upgrade", binary)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining(why),
    });
  }
  router.file.save("routes: [{ hots: app.test }]");
  expect((await router.file.cli("upgrade")).stderr).toContain("hots");
  await app.peers[0].write("still here\n");
  expect(await client.readLine()).toBe("still here");
  expect(await reach(router.port, "app.test")).toBe("app");
});

if (onLinuxEngine) {
  scenario.serial("1,000 checked transfers and a stream of new clients survive ten upgrades", async () => {
    const [echo, app] = [await startEchoBackend(), await startBackend("app")];
    const router = await startRouter(`
      workers: 2
      log: { format: json, access: false }
      routes: [{ host: echo.test, to: ${echo.address} }, { host: app.test, to: ${app.address} }]
    `);
    await upgrade(router);
    const descriptors = countDescriptors(router.pid);
    let running = true;
    const transfer = async (socket, index) => {
      const [sent, received] = [createHash("sha1"), createHash("sha1")];
      const ended = once(
        socket.on("data", (chunk) => received.update(chunk)),
        "end",
      );
      for (
        let chunk = buildHello({ name: "echo.test" });
        running;
        chunk = randomBytes(index % 100 ? 300 : 300_000)
      ) {
        sent.update(chunk);
        socket.write(chunk);
        await sleep(200 + (index % 200));
      }
      socket.end();
      await ended;
      return sent.digest("hex") === received.digest("hex");
    };
    const transfers = [];
    for (let index = 0; index < 1000; index++) transfers.push(transfer(await openSocket(router.port), index));
    const newcomers = [];
    const timer = setInterval(() => newcomers.push(reach(router.port, "app.test").catch(String)), 20);
    try {
      for (let round = 0; round < 10; round++) await upgrade(router);
    } finally {
      clearInterval(timer);
      running = false;
    }
    expect(new Set(await Promise.all(transfers))).toEqual(new Set([true]));
    expect(new Set(await Promise.all(newcomers))).toEqual(new Set(["app"]));
    expect((await status(router)).traffic).toMatchObject({
      connections: 1000 + newcomers.length,
      refused: 0,
      failures: 0,
    });
    await until("the descriptors to be back", () => countDescriptors(router.pid) <= descriptors + 2);
  });
}
