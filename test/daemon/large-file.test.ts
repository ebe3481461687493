// A large file is parsed and edited on a thread. To its user it must behave as a small one does.
import { expect } from "bun:test";
import { copyFileSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { bundleForNode } from "../../scripts/release/bundle.ts";
import { connectRaw, startControlled } from "../control/raw-client.ts";
import { startBackend } from "../support/backends.ts";
import { REFUSED, reach } from "../support/clients.ts";
import { isLinux } from "../support/proc.ts";
import { run, SNI_EDGE } from "../support/program.ts";
import { startRouter } from "../support/router.ts";
import { makeTempDir, scenario } from "../support/scenario.ts";
import { until } from "../support/until.ts";

const routesTo = ({ address }, count) =>
  `routes:\n${Array.from({ length: count }, (_, n) => `  - host: n${n}.test\n    to: ${address}\n`).join("")}`;

/** The longest that the router keeps another client waiting, as a share of the time that `change` takes. */
async function shareOfStall(path, change) {
  const { call } = await connectRaw(path);
  await call("hits");
  const start = performance.now();
  let isDone = false;
  const changing = change().finally(() => (isDone = true));
  let stall = 0;
  while (!isDone) {
    const asked = performance.now();
    await call("hits");
    stall = Math.max(stall, performance.now() - asked);
  }
  await changing;
  return stall / (performance.now() - start);
}

scenario.serial("the router answers while it reads, edits and reloads a large file", async () => {
  const backend = await startBackend("app");
  const { router, path, call } = await startControlled(routesTo(backend, 4000));
  const add = { op: "add_route", fields: { host: "new.test", to: backend.address } };
  expect(await shareOfStall(path, () => call("fields", { kind: "route", name: "n7.test" }))).toBeLessThan(
    0.5,
  );
  expect(await shareOfStall(path, () => call("edit", add))).toBeLessThan(0.5);
  expect(await shareOfStall(path, () => call("reload"))).toBeLessThan(0.5);
  expect(await reach(router.port, "new.test")).toBe("app");
});

scenario("edits, refusals, undo and errors of a large file read as usual", async () => {
  const backend = await startBackend("app");
  const { router, call } = await startControlled(routesTo(backend, 300));
  const original = readFileSync(router.file.path, "utf8");
  const subject = { kind: "route", name: "n7.test" };
  expect(await call("fields", subject)).toEqual({ host: "n7.test", to: backend.address });
  await expect(call("fields", { kind: "route", name: "x" })).rejects.toThrow(/^the file has no route "x"$/);
  const taken = {
    op: "add_listener",
    name: "alt",
    fields: { listen: (await startBackend("taken")).address },
  };
  await expect(call("edit", taken)).rejects.toThrow("in use");
  const { undo } = await call("edit", { op: "remove", subject });
  expect(await reach(router.port, "n7.test")).toBe(REFUSED);
  await call("edit", undo);
  expect(await reach(router.port, "n7.test")).toBe("app");
  expect(readFileSync(router.file.path, "utf8")).toBe(original);
  expect(await router.reload(`${routesTo(backend, 300)}  - { host: x, to: 70000 }`)).toBe("reload failed");
  expect(router.stdout).toMatch(/sni-edge\.yaml:602:\d+.*70000/);
});

scenario.if(isLinux && Bun.which("prlimit") !== null)(
  "a large file is reloaded even if there are too few descriptors for a thread",
  async () => {
    const router = await startRouter(routesTo(await startBackend("old"), 300));
    const backend = await startBackend("new");
    const used = new Set(readdirSync(`/proc/${router.pid}/fd`).map(Number));
    let firstFree = 0;
    while (used.has(firstFree)) firstFree++;
    await run(["prlimit", `--pid=${router.pid}`, `--nofile=${firstFree + 1}:`]);
    expect(await router.reload(routesTo(backend, 300))).toBe("reloaded");
    await run(["prlimit", `--pid=${router.pid}`, "--nofile=1024:"]);
    expect(await reach(router.port, "n7.test")).toBe("new");
  },
);

scenario.if(SNI_EDGE.length === 1)("the thread does not depend on the binary that is on disk", async () => {
  const binary = join(makeTempDir(), "sni-edge");
  copyFileSync(SNI_EDGE[0], binary);
  const backend = await startBackend("app");
  const { path, call } = await startControlled(routesTo(backend, 4000), { command: [binary] });
  writeFileSync(`${binary}.new`, "#!/bin/sh\nexit 1\n", { mode: 0o755 });
  renameSync(`${binary}.new`, binary);
  const add = { op: "add_route", fields: { host: "new.test", to: backend.address } };
  expect(await shareOfStall(path, () => call("edit", add))).toBeLessThan(0.5);
});

scenario.if(Bun.which("node") !== null)("the Node bundle edits on a thread too", async () => {
  const folder = makeTempDir();
  await bundleForNode(folder);
  const backend = await startBackend("app");
  const options = { command: [join(folder, "sni-edge")], env: { SNI_EDGE_ENGINE: "portable" } };
  const { path, call } = await startControlled(routesTo(backend, 4000), options);
  const add = { op: "add_route", fields: { host: "new.test", to: backend.address } };
  expect(await shareOfStall(path, () => call("edit", add))).toBeLessThan(0.25);
});

scenario.if(Bun.which("node") !== null)(
  "if the thread cannot start, the router says so and edits anyway",
  async () => {
    const folder = makeTempDir();
    await bundleForNode(folder);
    const backend = await startBackend("app");
    const options = { command: [join(folder, "sni-edge")], env: { SNI_EDGE_ENGINE: "portable" } };
    const { router, call } = await startControlled(routesTo(backend, 300), options);
    for (const name of readdirSync(folder, { recursive: true }))
      if (name.endsWith("edit-worker.js")) rmSync(join(folder, name));
    await call("edit", { op: "add_route", fields: { host: "new.test", to: backend.address } });
    expect(await reach(router.port, "new.test")).toBe("app");
    await until("the warning", () => router.stdout.includes("the thread for large files failed"));
  },
);
