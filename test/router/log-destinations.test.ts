import { expect } from "bun:test";
import {
  closeSync,
  existsSync,
  mkdirSync,
  readFileSync,
  readSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
} from "node:fs";
import { join } from "node:path";
import { startBackend } from "../support/backends.ts";
import { ask, reach } from "../support/clients.ts";
import { isListening } from "../support/peer.ts";
import { freePort } from "../support/ports.ts";
import { isLinux, onLinuxEngine } from "../support/proc.ts";
import { ConfigFile, Router } from "../support/router.ts";
import { defer, makeTempDir, scenario } from "../support/scenario.ts";
import { until } from "../support/until.ts";

const onLinux = scenario.if(isLinux);

/** Learns that the router is ready without reading its log. */
async function start(log: string, { rest = "", dir = makeTempDir() } = {}) {
  const [backend, stats] = [await startBackend("app"), await freePort()];
  const yaml = (keys: string) =>
    `log: { ${keys} }\nstats: { listen: "127.0.0.1:${stats}" }\nroutes: [{ host: "*.test", to: ${backend.address} }]\n${rest}`;
  const router = new Router(await ConfigFile.create(yaml(log), dir));
  await until("the router to bind", async () => router.status !== undefined || (await isListening(stats)));
  const path = (name: string) => join(dir, name);
  const read = (name: string) => (existsSync(path(name)) ? readFileSync(path(name), "utf8") : "");
  const shows = (name: string, text: string) => until(`${text} in ${name}`, () => read(name).includes(text));
  return { router, yaml, path, read, shows };
}

scenario("events and access lines go to their own places, and a level hides only events", async () => {
  const { router, read, path } = await start("to: stderr, access: ./access.log, level: warning");
  await reach(router.port, "a.test");
  router.file.save("routes: 7");
  await until("the error", () => router.stderr.includes("error reload failed"));
  await router.stop();
  expect(router.stdout).toBe("");
  expect(router.stderr).not.toMatch(/ info |a\.test/);
  expect(read("access.log")).toMatch(/^\S+Z connection listener=https .* name=a\.test .*reason=closed\n$/);
  expect(statSync(path("access.log")).mode & 0o007).toBe(0);
});

scenario("a listener has its own access log or none, in the shape of a template", async () => {
  const ports = [await freePort(), await freePort(), await freePort()];
  const { router, read } = await start(
    `to: ./main.log, template: "{listener} {name|none} {alpn} {bytes_down} {reason}"`,
    {
      rest: `listeners:
  usual: { listen: "127.0.0.1:${ports[0]}" }
  own: { listen: "127.0.0.1:${ports[1]}", access_log: ./own.log }
  quiet: { listen: "127.0.0.1:${ports[2]}", access_log: false }`,
    },
  );
  for (const port of ports) await reach(port, { name: "a.test", alpn: ["h2\n{name}"] });
  await reach(ports[1], {});
  await router.stop();
  expect(read("own.log")).toMatch(/^own a\.test h2\\x0a\{name\} 4 closed\nown none \S+ \d+ no_route\n$/);
  expect(read("main.log").match(/^(usual|own|quiet) /gm)).toEqual(["usual "]);
});

scenario("SIGHUP reopens a rotated file, even if the reload fails, or else keeps the old one", async () => {
  const dir = makeTempDir();
  mkdirSync(join(dir, "logs"));
  const { router, path, read, shows } = await start("to: logs/edge.log", { dir });
  router.file.save("routes: 7");
  await shows("logs/edge.log", "reload failed");
  renameSync(path("logs/edge.log"), path("logs/edge.log.1"));
  router.signal("SIGHUP");
  await shows("logs/edge.log", "reload failed");
  await reach(router.port, "after.test");
  await shows("logs/edge.log", "name=after.test");
  expect(read("logs/edge.log.1")).not.toContain("after.test");

  renameSync(path("logs"), path("moved"));
  router.signal("SIGHUP");
  await shows("moved/edge.log", `cannot reopen ${path("logs/edge.log")}: no such file or directory`);
});

scenario("a listener that dumps requests logs an unparsable one in hex", async () => {
  const port = await freePort();
  const { router, shows } = await start("to: ./edge.log", {
    rest: `listeners: { https: { listen: "127.0.0.1:${port}", dump_requests: true } }`,
  });
  await ask(port, "SSH-2.0\r\n");
  await shows("edge.log", "it is not TLS: 53 53 48 2d 32 2e 30 0d 0a\n");
  expect(await router.stop()).toBe(0);
});

scenario("a destination that cannot be opened fails the start or the reload", async () => {
  const failed = (await start("to: ./missing/edge.log")).router;
  expect(await failed.exited()).toBe(1);
  expect(failed.stderr).toMatch(/^.*cannot log to .*missing\/edge\.log: no such file or directory.*\n$/);
  const { router, yaml } = await start("format: json");
  await router.ready();
  expect(await router.reload(yaml("format: json, access: syslog, syslog_socket: ./none"))).toBe(
    "reload failed",
  );
  await reach(router.port, "a.test");
  await router.nextConnection({ name: "a.test" });
});

onLinux("a full disk gives one error while traffic flows, and the loss is counted afterwards", async () => {
  const dir = makeTempDir();
  for (const name of ["edge.log", "access.log"]) symlinkSync("/dev/full", join(dir, name));
  const { router, path, shows } = await start("to: ./edge.log, access: ./access.log", { dir });
  for (let n = 0; n < 20; n++) expect(await reach(router.port, "a.test")).toBe("app");
  await until("both errors", () => router.stderr.includes("access.log"));
  expect(router.stderr.trimEnd().split("\n")).toEqual(
    ["edge.log", "access.log"].map((name) =>
      expect.stringContaining(`error cannot write to ${path(name)}: no space left on device`),
    ),
  );
  for (const name of ["edge.log", "access.log"]) rmSync(path(name));
  router.signal("SIGHUP");
  await shows("edge.log", "reloaded");
  await reach(router.port, "later.test");
  await shows("access.log", "name=later.test");
  await shows("access.log", "dropped: no space left on device");
});

scenario.if(onLinuxEngine)(
  "syslog gets a datagram a line, with the facility and severity, across its restart",
  async () => {
    const { listen } = await import("../../src/net/platform/linux/listen.ts");
    const path = join(makeTempDir(), "log.sock");
    const bind = () =>
      listen({ address: { kind: "unix", path }, udp: true, ipv6Only: false, reusePort: false });
    let socket = bind();
    defer(() => closeSync(socket));
    const next = () =>
      until("a datagram", () => {
        const bytes = Buffer.alloc(8192);
        try {
          return bytes.toString("utf8", 0, readSync(socket, bytes));
        } catch {
          return undefined;
        }
      });
    const { router } = await start(`to: syslog, access: "syslog:local3", syslog_socket: ${path}`);
    expect(await next()).toMatch(new RegExp(`^<30>sni-edge\\[${router.pid}\\]: \\S+ info ready: [^\n]*$`));
    closeSync(socket);
    rmSync(path);
    socket = bind();
    // More than the socket queues, so the router has to wait for the reader.
    for (let n = 0; n < 30; n++) await reach(router.port, `n${n}.test`);
    for (let n = 0; n < 30; n++)
      expect(await next()).toMatch(new RegExp(`^<158>.* name=n${n}\\.test [^\n]*$`));
  },
);
