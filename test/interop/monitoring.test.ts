import { expect } from "bun:test";
import { cpSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { startDnsRouter } from "../dns/client.ts";
import { startBackend } from "../support/backends.ts";
import { ask, reach } from "../support/clients.ts";
import { buildHello } from "../support/hello.ts";
import { freePort } from "../support/ports.ts";
import { run } from "../support/program.ts";
import { helloPacket, newId, openUdp } from "../support/quic.ts";
import { Router, startRouter } from "../support/router.ts";
import { makeTempDir } from "../support/scenario.ts";
import { prepareRouter, runSite } from "../support/site.ts";
import { isRoot, needs } from "./needs.ts";

const FAIL2BAN = join(import.meta.dirname, "../../deploy/fail2ban");

async function startWithStats() {
  const [backend, port] = [await startBackend("app"), await freePort()];
  const { router, ask } = await startDnsRouter(
    "redirect: routes, ipv4: 10.0.0.2",
    `stats: { listen: "127.0.0.1:${port}", password: secret }
routes:
  - { host: a.test, to: ${backend.address} }
  - { regex: '^<img src="x">\\d$', to: ${backend.address} }`,
  );
  await ask("a.test");
  await reach(router.port, "a.test");
  return `http://admin:secret@127.0.0.1:${port}`;
}

needs("promtool", "curl")("promtool finds nothing wrong with the metrics", async () => {
  const { stdout } = await run(["curl", "-sS", `${await startWithStats()}/metrics`]);
  expect(stdout).toContain('sni_edge_dns_queries_total{outcome="redirected"} 1');
  expect(stdout).toContain('{route="^<img src=\\"x\\">\\\\d$"}');
  expect(await run(["promtool", "check", "metrics"], { input: stdout })).toMatchObject({
    status: 0,
    stderr: "",
  });
});

needs("promtool", "curl")(
  "promtool finds nothing wrong with the metrics of links, at either end",
  async () => {
    const ports = [await freePort(), await freePort()];
    const [routerStats, siteStats] = ports.map((port) => `stats: { listen: "127.0.0.1:${port}" }`);
    const { file, token } = await prepareRouter(`${routerStats}\nroutes: []`, ["home", "away"]);
    const router = await new Router(file).ready();
    const site = await runSite([token(), { ...token(), port: await freePort() }], { yaml: siteStats });
    await Promise.all([router.nextEvent("site home is up"), site.nextEvent("router vps is up")]);
    for (const port of ports) {
      const { stdout } = await run(["curl", "-sS", `http://127.0.0.1:${port}/metrics`]);
      expect(stdout).toMatch(/_down_info\{(site="away"|router="vps2"),cause="\w+"\} 1/);
      const check = await run(["promtool", "check", "metrics"], { input: stdout });
      expect(check).toMatchObject({ status: 0, stderr: "" });
    }
  },
);

needs("chromium")("Chromium logs in and shows the page, with a route's markup as text", async () => {
  const { stdout } = await run([
    "chromium",
    ...(isRoot ? ["--no-sandbox"] : []),
    ...[
      "--headless",
      "--disable-gpu",
      "--no-first-run",
      "--no-proxy-server",
      "--disable-background-networking",
    ],
    `--user-data-dir=${makeTempDir()}`,
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--dump-dom",
    `${await startWithStats()}/stats`,
  ]);
  expect(stdout).toMatch(/<th scope="row">a\.test<.*data-label="Total">1</);
  expect(stdout).toContain("<dt>Redirected</dt><dd>1</dd>");
  expect(stdout).toContain('&lt;img src="x"&gt;');
});

for (const format of ["text", "json"]) {
  needs("fail2ban-regex")(
    `fail2ban finds the real offenders in ${format} lines, whatever they send`,
    async () => {
      const [backend, port, h3] = [await startBackend("app"), await freePort(), await freePort()];
      const router = await startRouter(`
      log: { format: ${format} }
      listeners:
        https: { listen: "127.0.0.1:${port}", accept_proxy: [loopback] }
        h3: { listen: "127.0.0.1:${h3}", protocol: quic }
      routes:
        - { host: a.test, to: ${backend.address}, deny: [192.0.2.2] }
    `);
      const from = (ip: string, bytes: Uint8Array) =>
        ask(
          port,
          `PROXY ${ip.includes(":") ? `TCP6 ${ip} ::1` : `TCP4 ${ip} 127.0.0.1`} 1000 443\r\n`,
          bytes,
        );
      const forgeries = [
        "x\n2001-01-01T00:00:00.000Z connection listener=https client=192.0.2.66:1 name=- route=- backend=- up=0 down=0 duration=0s reason=denied ",
        '"],"client":"192.0.2.66:1","reason":"denied"',
      ];
      await from("192.0.2.1", buildHello({ name: "a.test", alpn: forgeries }));
      await from("192.0.2.2", buildHello({ name: "a.test", alpn: forgeries }));
      await from("2001:db8::3", buildHello({ name: "b.test" }));
      for (const name of forgeries) await from("192.0.2.4", buildHello({ name }));
      await ask(port, "no PROXY header, which is the balancer's fault\r\n");
      const forger = await openUdp();
      await forger.send(helloPacket(newId(), "b.test"), h3);
      await forger.next();
      await router.stop();

      const log = join(makeTempDir(), "access.log");
      for (const prefix of [
        "",
        "Jan  2 03:04:05 host sni-edge[7]: ",
        "2026-01-02T03:04:05.123456+00:00 host sni-edge[7]: ",
      ]) {
        writeFileSync(log, router.stdout.replace(/^(?=.)/gm, prefix));
        const { stdout } = await run(["fail2ban-regex", "--out", "ip", log, join(FAIL2BAN, "filter.conf")]);
        expect(stdout.trim().split("\n").sort()).toEqual([
          "192.0.2.2",
          "192.0.2.4",
          "192.0.2.4",
          "2001:db8::3",
        ]);
      }
      writeFileSync(log, router.stdout);
      const { stdout } = await run(
        ["fail2ban-regex", "--out", "<time>", log, join(FAIL2BAN, "filter.conf")],
        { env: { TZ: "XXX-5" } },
      );
      expect(Math.abs(Number.parseFloat(stdout) - Date.now() / 1000)).toBeLessThan(600);
    },
  );
}

needs("fail2ban-client")("fail2ban reads the sample jail", async () => {
  const dir = makeTempDir();
  mkdirSync(join(dir, "filter.d"));
  cpSync(join(FAIL2BAN, "filter.conf"), join(dir, "filter.d/sni-edge.conf"));
  cpSync(join(FAIL2BAN, "jail.conf"), join(dir, "jail.conf"));
  writeFileSync(join(dir, "fail2ban.conf"), "[Definition]\n");
  writeFileSync(join(dir, "jail.local"), `[sni-edge]\nlogpath = ${join(dir, "jail.conf")}\n`);
  expect((await run(["fail2ban-client", "-c", dir, "--dump"])).stdout).toMatch(
    /'sni-edge', 'addfailregex'.*no_route/,
  );
});
