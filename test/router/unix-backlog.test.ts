import { expect } from "bun:test";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { startBackend } from "../support/backends.ts";
import { reach } from "../support/clients.ts";
import { connect } from "../support/peer.ts";
import { freePort } from "../support/ports.ts";
import { isLinux } from "../support/proc.ts";
import { Program } from "../support/program.ts";
import { startRouter } from "../support/router.ts";
import { makeTempDir, scenario } from "../support/scenario.ts";
import { until } from "../support/until.ts";

/** A backend whose backlog holds only a few clients. It accepts none until it gets SIGCONT. */
async function startBusyBackend() {
  const path = join(makeTempDir(), "busy.sock");
  const source = `const { libc } = require(${JSON.stringify(join(import.meta.dirname, "../../src/net/platform/linux/ffi/libc.ts"))});
    const fd = libc.socket(1, 1, 0), address = Buffer.from("\\x01\\0" + ${JSON.stringify(path)} + "\\0");
    libc.bind(fd, address, address.length);
    libc.listen(fd, 2);
    console.log("listening");
    process.on("SIGCONT", () => {
      for (;;) {
        const client = libc.accept4(fd, null, null, 0);
        libc.write(client, Buffer.from("busy\\n"), 5);
        libc.close(client);
      }
    });
    setInterval(() => {}, 1000);`;
  const backend = new Program([process.execPath, "-e", source]);
  await until("the backend", () => backend.stdout);
  return { address: `unix:${path}`, wake: () => backend.signal("SIGCONT") };
}

scenario.if(isLinux)("clients and probes wait for a unix backend whose backlog is full", async () => {
  const [busy, port] = [await startBusyBackend(), await freePort()];
  const router = await startRouter(`
    timeouts: { connect: 1m }
    listeners: { raw: { listen: "127.0.0.1:${port}", protocol: tcp } }
    routes: [{ listeners: raw, to: "${busy.address}", health: { interval: 100ms, timeout: 1m, fall: 1 } }]
  `);
  const clients = await Promise.all(Array.from({ length: 200 }, () => connect(port)));
  await sleep(500);
  busy.wake();
  expect(new Set(await Promise.all(clients.map((client) => client.readLine())))).toEqual(new Set(["busy"]));
  expect(router.events.filter(({ level }) => level === "warning")).toEqual([]);
});

scenario.if(isLinux)("after timeouts.connect, a full backlog gives way to the next backend", async () => {
  const [busy, spare] = [await startBusyBackend(), await startBackend("spare")];
  const router = await startRouter(`
    timeouts: { connect: 500ms }
    routes: [{ host: app.test, to: ["${busy.address}", ${spare.address}], balance: failover, health: false }]
  `);
  const answers = Array.from({ length: 8 }, () => reach(router.port, "app.test").catch(String));
  expect(await Promise.race(answers)).toBe("spare");
  expect((await router.nextConnection()).detail).toContain("timed out, with its backlog full");
});
