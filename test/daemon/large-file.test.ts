// A large file is parsed and edited on a thread. To its user it must behave as a small one does.
import { expect } from "bun:test";
import { copyFileSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { bundleForNode } from "../../scripts/release/bundle.ts";
import { startControlled } from "../control/raw-client.ts";
import { startBackend } from "../support/backends.ts";
import { REFUSED, reach } from "../support/clients.ts";
import { countDescriptorsOf, isLinux } from "../support/proc.ts";
import { run, SNI_EDGE } from "../support/program.ts";
import { startRouter } from "../support/router.ts";
import { makeTempDir, scenario } from "../support/scenario.ts";
import { until } from "../support/until.ts";

const routesTo = ({ address }, count) =>
  `routes:\n${Array.from({ length: count }, (_, n) => `  - host: n${n}.test\n    to: ${address}\n`).join("")}`;

/** The router logs this whenever its main thread does the work instead. bench/edit.ts measures the pauses. */
const FALLBACK = "the thread for large files failed";

async function expectEditOnThread(options, afterStart = () => {}) {
  const backend = await startBackend("app");
  const { router, call } = await startControlled(routesTo(backend, 300), options);
  afterStart();
  await call("edit", { op: "add_route", fields: { host: "new.test", to: backend.address } });
  await until("the edit", () => router.stdout.includes("saved an edit"));
  expect(router.stdout).not.toContain(FALLBACK);
  expect(await reach(router.port, "new.test")).toBe("app");
}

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
  expect(router.stdout).not.toContain(FALLBACK);
});

scenario.if(isLinux && Bun.which("prlimit") !== null)(
  "a large file is reloaded even if there are too few descriptors for a thread",
  async () => {
    // A health probe would take the one free descriptor.
    const unprobed = (backend) => routesTo(backend, 300).replaceAll("    to:", "    health: false\n    to:");
    const router = await startRouter(unprobed(await startBackend("old")));
    const backend = await startBackend("new");
    // The file's watcher opens its second descriptor only after the router is ready.
    await until("the watcher", () => countDescriptorsOf(router.pid, "anon_inode:inotify") === 2);
    const used = new Set(readdirSync(`/proc/${router.pid}/fd`).map(Number));
    let firstFree = 0;
    while (used.has(firstFree)) firstFree++;
    await run(["prlimit", `--pid=${router.pid}`, `--nofile=${firstFree + 1}:`]);
    expect(await router.reload(unprobed(backend))).toBe("reloaded");
    await run(["prlimit", `--pid=${router.pid}`, "--nofile=1024:"]);
    expect(await reach(router.port, "n7.test")).toBe("new");
  },
);

scenario.if(SNI_EDGE.length === 1)("the thread does not depend on the binary that is on disk", async () => {
  const binary = join(makeTempDir(), "sni-edge");
  copyFileSync(SNI_EDGE[0], binary);
  const afterStart = () => {
    writeFileSync(`${binary}.new`, "#!/bin/sh\nexit 1\n", { mode: 0o755 });
    renameSync(`${binary}.new`, binary);
  };
  await expectEditOnThread({ command: [binary] }, afterStart);
});

scenario.if(Bun.which("node") !== null)("the Node bundle edits on a thread too", async () => {
  const folder = makeTempDir();
  await bundleForNode(folder);
  await expectEditOnThread({ command: [join(folder, "sni-edge")], env: { SNI_EDGE_ENGINE: "portable" } });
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
    await until("the warning", () => router.stdout.includes(FALLBACK));
  },
);
