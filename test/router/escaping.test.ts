import { expect } from "bun:test";
import { closeSync, mkdirSync, readSync } from "node:fs";
import { join } from "node:path";
import { reach } from "../support/clients.ts";
import { freePort } from "../support/ports.ts";
import { onLinuxEngine } from "../support/proc.ts";
import { ConfigFile, Router } from "../support/router.ts";
import { defer, makeTempDir, scenario } from "../support/scenario.ts";
import { until } from "../support/until.ts";

/** A line break, two ways to start an escape code, and a change of direction. */
const HOSTILE = "a\nb\x1b[2J\x9b\u202e";
const ESCAPED = "a\\x0ab\\x1b[2J\\x9b\\u{202e}";
const ALPN = ["a\nb\x1b[2J"];
const ESCAPED_ALPN = "a\\x0ab\\x1b[2J";

/**
 * The file's values may hold no control characters, but the name of its folder may. It becomes part of a
 * backend's address, which then appears in an event, since the backend is down, and in access lines.
 */
async function start(log, more = "") {
  const dir = join(makeTempDir(), HOSTILE);
  mkdirSync(dir);
  const yaml = `
    log: { ${log} }
    routes: [{ name: 'a"} 1 \\', host: a.test, to: 'unix:./"', health: { interval: 20ms, fall: 1 } }]
    ${more}
  `;
  return new Router(await ConfigFile.create(yaml, dir));
}

/** The log, once it has the event and an access line. */
async function readLog(router) {
  await router.ready();
  await reach(router.port, { name: "a.test", alpn: ALPN });
  await until(
    "both lines",
    () => /is down.*\n/.test(router.stdout) && /connect_failed.*\n/.test(router.stdout),
  );
  return router.stdout;
}

scenario("in text, an event and an access line each stay on one line, without escape codes", async () => {
  const log = await readLog(await start("format: text"));
  expect(log).toContain(`${ESCAPED}/" is down`);
  expect(log).toContain(`${ESCAPED}/\\": no such file`);
  expect(log).toMatch(/^(\d{4}-[ -~]+\n)+$/);
});

scenario("in JSON, messages, details and protocols hold no escape code even once parsed", async () => {
  const router = await start("format: json");
  await readLog(router);
  expect((await router.nextEvent(/is down/)).message).toContain(`${ESCAPED}/" is down`);
  expect(await router.nextConnection()).toMatchObject({
    alpn: [ESCAPED_ALPN],
    detail: expect.stringContaining(ESCAPED),
  });
});

scenario("a template's details and protocols are escaped", async () => {
  const log = await readLog(await start('template: "{reason} {alpn} {detail}"'));
  expect(log).toContain(`\nconnect_failed ${ESCAPED_ALPN} unix:`);
  expect(log).toContain(`${ESCAPED}/": no such file`);
  expect(log).toMatch(/^[ -~\n]+$/);
});

scenario.if(onLinuxEngine)("to syslog, an event is one datagram without escape codes", async () => {
  const { listen } = await import("../../src/net/platform/linux/listen.ts");
  const path = join(makeTempDir(), "log.sock");
  const socket = listen({ address: { kind: "unix", path }, udp: true, ipv6Only: false, reusePort: false });
  defer(() => closeSync(socket));
  await start(`to: syslog, syslog_socket: ${path}`);
  const bytes = Buffer.alloc(8192);
  const datagram = await until("the event", () => {
    try {
      const text = bytes.toString("utf8", 0, readSync(socket, bytes));
      return text.includes("is down") && text;
    } catch (error) {
      if (error.code !== "EAGAIN") throw error;
    }
  });
  expect(datagram).toContain(`${ESCAPED}/" is down`);
});

scenario("no name can end a metric's label or its line", async () => {
  const port = await freePort();
  await (await start("", `stats: { listen: "127.0.0.1:${port}" }`)).ready();
  const metrics = await (await fetch(`http://127.0.0.1:${port}/metrics`)).text();
  expect(metrics).toContain('\nsni_edge_route_connections_total{route="a\\"} 1 \\\\"} 0\n');
  expect(metrics).toContain(`/${ESCAPED.replaceAll("\\", "\\\\")}/\\""} 0\n`);
  expect(metrics).toMatch(/^((# |sni_edge_)[ -~]+\n)+$/);
});
