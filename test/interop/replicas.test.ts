// What the files in deploy/ rely on.
import { expect } from "bun:test";
import { mkdirSync, readFileSync, renameSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { startBackend } from "../support/backends.ts";
import { hold, reach } from "../support/clients.ts";
import { freePort } from "../support/ports.ts";
import { statusField } from "../support/proc.ts";
import { run, SNI_EDGE } from "../support/program.ts";
import { ConfigFile, Router, startRouter } from "../support/router.ts";
import { makeTempDir } from "../support/scenario.ts";
import { until } from "../support/until.ts";
import { needs } from "./needs.ts";
import { serve } from "./servers.ts";

needs(
  "root",
  "unshare",
  "pgrep",
)("as PID 1 on a read-only ConfigMap, it follows swaps and obeys signals", async () => {
  const [first, second] = [await startBackend("first"), await startBackend("second")];
  const file = await ConfigFile.create("routes: []");
  const at = (name) => join(file.dir, name);
  const publish = (version, { address }) => {
    mkdirSync(at(version));
    writeFileSync(
      at(`${version}/sni-edge.yaml`),
      file.complete(`routes: [{ host: app.test, to: ${address} }]`),
    );
    symlinkSync(version, at("..data_tmp"));
    renameSync(at("..data_tmp"), at("..data"));
  };
  publish("..1", first);
  rmSync(file.path);
  symlinkSync("..data/sni-edge.yaml", file.path);

  const readOnly = `mount --bind -o ro ${file.dir} ${file.dir} && exec "$@"`;
  const container = [
    "unshare",
    "--pid",
    "--fork",
    "--kill-child",
    "--mount-proc",
    "sh",
    "-c",
    readOnly,
    "sh",
  ];
  const router = await new Router(file, { command: [...container, ...SNI_EDGE] }).ready();
  const pid = await until("its pid", async () =>
    (await run(["pgrep", "-P", String(router.pid)])).stdout.trim(),
  );
  expect(statusField(pid, "NSpid")).toEndWith("\t1");
  expect(await reach(router.port, "app.test")).toBe("first");

  const inside = ["nsenter", "--mount", "--pid", `--target=${pid}`, ...SNI_EDGE, "-c", file.path];
  const edit = await run([...inside, "route", "add", "new.test", first.address]);
  expect(edit).toMatchObject({ status: 1, stderr: expect.stringContaining("read-only") });
  expect(readFileSync(file.path, "utf8")).not.toContain("new.test");

  publish("..2", second);
  rmSync(at("..1"), { recursive: true });
  await router.nextEvent("reloaded");
  expect(await reach(router.port, "app.test")).toBe("second");
  process.kill(Number(pid), "SIGTERM");
  expect(await router.exited()).toBe(0);
});

needs("haproxy")(
  "one of two replicas behind HAProxy drains under load, and no connection fails",
  async () => {
    const backend = await startBackend("app");
    const startReplica = async () => {
      const [port, stats] = [await freePort(), await freePort()];
      const router = await startRouter(`
      listeners: { https: { listen: "127.0.0.1:${port}", accept_proxy: [loopback] } }
      routes: [{ host: app.test, to: ${backend.address} }]
      stats: { listen: "127.0.0.1:${stats}" }
      timeouts: { grace: 5s }
    `);
      const health = async () => (await fetch(`http://127.0.0.1:${stats}/healthz`)).status;
      return {
        router,
        health,
        name: `r${port}`,
        server: `server r${port} 127.0.0.1:${port} send-proxy-v2 check port ${stats} inter 200ms`,
      };
    };
    const [leaving, staying] = await Promise.all([startReplica(), startReplica()]);
    const [dir, port] = [makeTempDir(), await freePort()];
    writeFileSync(
      join(dir, "haproxy.cfg"),
      `global
      maxconn 200
    listen edge
      bind 127.0.0.1:${port}
      balance roundrobin
      option httpchk GET /healthz
      option redispatch 1
      retries 3
      timeout connect 30s
      timeout check 30s
      timeout client 1m
      timeout server 1m
      ${leaving.server}
      ${staying.server}\n`,
    );
    await serve(["haproxy", "-db", "-f", "haproxy.cfg"], dir, port);

    const front = { host: "127.0.0.1", port, localAddress: "127.0.0.7" };
    const held = [await hold(front, "app.test"), await hold(front, "app.test")];
    const answers = [];
    let loading = true;
    const load = Array.from({ length: 8 }, async () => {
      while (loading) answers.push(await reach(front, "app.test"));
    });
    await until("the load to build", () => answers.length >= 200);
    leaving.router.signal("SIGTERM");
    await leaving.router.nextEvent("draining").finally(() => (loading = false));
    await Promise.all(load);
    expect(new Set(answers)).toEqual(new Set(["app"]));
    expect([await leaving.health(), await staying.health()]).toEqual([503, 200]);

    for (const peer of backend.peers.slice(0, 2)) await peer.write("still here\n");
    for (const { client } of held) {
      expect(await client.readLine()).toBe("still here");
      client.end();
    }
    expect(await leaving.router.exited()).toBe(0);
    const served = leaving.router.connections.filter(({ name }) => name === "app.test");
    expect(served.length).toBeGreaterThan(50);
    expect(served.filter(({ client }) => !client.startsWith("127.0.0.7:"))).toEqual([]);
  },
);
