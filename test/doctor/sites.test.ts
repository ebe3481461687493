import { expect } from "bun:test";
import { chmodSync } from "node:fs";
import { join } from "node:path";
import { ROUTER_KEY_FILE } from "../../src/model/constants.ts";
import { generatePrivateKey } from "../../src/site/keys.ts";
import { startHttpBackend, startServer } from "../support/backends.ts";
import { makeCertificate } from "../support/certificates.ts";
import { startDnsServer } from "../support/dns-server.ts";
import { freePort } from "../support/ports.ts";
import { ConfigFile, Router } from "../support/router.ts";
import { defer, scenario } from "../support/scenario.ts";
import { prepareRouter, runSite, siteYaml, startWithSite } from "../support/site.ts";
import { consult, expectProxy, startGate, startHttp2 } from "./support.ts";

const startHttps = (names, days = 30) => startHttpBackend("app", { tls: makeCertificate(names, { days }) });

async function startDns() {
  const dns = await startDnsServer();
  defer(dns.close);
  return { ...dns, yaml: `resolver: { nameservers: ["${dns.address}"] }\n` };
}

const finding = (severity, route, words, fix = "") => ({
  severity,
  route,
  message: expect.stringContaining(words),
  fix: expect.stringContaining(fix),
});

scenario("backends are tested through their site, which alone resolves them", async () => {
  const [routerDns, siteDns] = [await startDns(), await startDns()];
  siteDns.set("nas.lan", ["127.0.0.1"]);
  const [app, expired] = [await startHttps(["*.app.test"]), await startHttps(["old.test"], -2)];
  const [proxied, plain] = [await startGate(app.port, expectProxy), await startHttpBackend("plain")];
  const postgres = await startGate(app.port, (_, socket) => socket.write("S") && Buffer.alloc(0));
  const other = await startHttps(["x.h2.test"]);
  const route = (host, to, more = "") => `- { host: ${host}, to: "${to}", via: site:home, ${more} }`;
  const { file, token, withSites } = await prepareRouter("");
  file.save(
    withSites(`
    listeners:
      https: 127.0.0.1:${file.port}
      db: { listen: "127.0.0.1:${await freePort()}", protocol: postgres }
    routes:
      ${route("good.app.test", `nas.lan:${app.port}`, "health: { path: / }")}
      ${route("db.app.test", postgres.address, "listeners: db")}
      ${route("v2.app.test", proxied.address, "proxy_protocol: v2")}
      ${route("bare.app.test", proxied.address)}
      ${route("old.test", expired.address)}
      ${route("plain.test", plain.address)}
      ${route("down.test", `127.0.0.1:${await freePort()}`)}
      ${route("lost.test", "lost.lan:443")}
      ${route("wide.h2.test", await startHttp2(["*.h2.test"]))}
      ${route("x.h2.test", `nas.lan:${other.port}`)}
    ${routerDns.yaml}`),
  );
  const [router] = await Promise.all([new Router(file).ready(), runSite(token(), { yaml: siteDns.yaml })]);
  await router.nextEvent("site home is up");

  const { all, problems } = await consult(file);
  expect(problems).toMatchObject([
    finding("fault", "bare.app.test", "answers only after a PROXY v2 header"),
    finding("fault", "old.test", "expired on"),
    finding("fault", "plain.test", "does not speak TLS"),
    finding("fault", "down.test", "connection refused"),
    finding("fault", "lost.test", "lost.lan", "in the file at site home"),
    finding("fault", "wide.h2.test", "also covers x.h2.test"),
  ]);
  const certified = all.filter(({ check, severity }) => check === "certificate" && severity === "ok");
  expect(certified.slice(0, 3).map(({ backend }) => backend)).toEqual(
    [`nas.lan:${app.port}`, postgres.address, proxied.address].map((address) => `site:home/${address}`),
  );
  expect(routerDns.queries.filter(({ name }) => name.includes(".lan"))).toEqual([]);
});

scenario(
  "the doctor's command allows a backend, and a site that leaves is reported at both ends",
  async () => {
    const [app, check] = [await startHttps(["app.test"]), await startServer((socket) => socket.end())];
    const closed = `127.0.0.1:${await freePort()}`;
    const { router, site } = await startWithSite(
      `routes: [{ host: app.test, to: ${app.address}, via: site:home, health: { port: ${check.port} } }]`,
      { allow: [closed, "127.0.1.0/24:443", "*.lan:443"], yaml: "routes: []\n" },
    );
    const command = `sni-edge join --allow ${app.address} --allow ${check.address}`;
    const denied = await consult(router.file);
    expect(denied.problems).toMatchObject([
      finding("fault", "app.test", `site home does not allow ${app.address}`),
    ]);
    expect(denied.problems[0].fix).toBe(`At site home, run: ${command}`);

    expect((await site.file.cli(...command.split(" ").slice(1))).status).toBe(0);
    const [mended, atHome] = await Promise.all([consult(router.file), consult(site.file)]);
    expect(mended.summary).toEqual([]);
    expect(atHome.problems).toMatchObject([{ severity: "warning", check: "allowed", backend: closed }]);
    expect(atHome.all.filter(({ check }) => check === "allowed")).toHaveLength(3);
    expect(atHome.all.find(({ check }) => check === "router").message).toContain("router vps has been up");

    site.signal("SIGTERM");
    await Promise.all([router.nextEvent("site home is down"), site.exited()]);
    const [away, stopped] = await Promise.all([
      consult(router.file),
      consult(site.file, ["allowed", "descriptor_limit"]),
    ]);
    expect(away.problems).toMatchObject([
      finding("fault", null, "the site is stopping; it was last at 127.0.0.1:", "sni-edge doctor"),
      finding("fault", "app.test", "site home is away"),
    ]);
    expect(stopped.problems).toMatchObject([finding("warning", null, "accepts connections", "sni-edge run")]);
  },
);

scenario(
  "a site that has not joined, a refused one and a shared token each get their own advice",
  async () => {
    const { file, token } = await prepareRouter(
      "routes: [{ host: app.test, to: 127.0.0.1:1, via: site:new, health: false }]",
      ["home", "new"],
    );
    const stranger = { ...token(), key: generatePrivateKey() };
    const [router, first] = await Promise.all([new Router(file).ready(), runSite([token(), stranger])]);
    await router.nextEvent("site home is up");
    await runSite(token());
    await Promise.all([
      router.nextEvent("site home: two machines"),
      first.nextEvent(/^router vps is down.*same token/),
      first.nextEvent(/^router vps2 is down.*refuses/),
    ]);
    const [atRouter, atSite] = await Promise.all([consult(file), consult(first.file)]);
    expect(atRouter.problems).toMatchObject([
      finding("warning", null, "two machines use its token", "Stop sni-edge on one"),
      finding("fault", null, "site new has not joined", "sni-edge join"),
      finding("fault", "app.test", "site new is away"),
    ]);
    expect(atSite.problems).toMatchObject([
      finding("fault", null, "uses the same token", "Stop sni-edge on one"),
      finding("fault", null, "it refuses this site", "site ls"),
    ]);
  },
);

scenario("with nothing running, the doctor dials nothing behind a site, and checks the keys", async () => {
  let dials = 0;
  const backend = await startServer(() => dials++);
  const { file, token } = await prepareRouter(
    `routes: [{ host: app.test, to: ${backend.address}, via: site:home, health: { path: / } }]`,
    ["home", "spare"],
  );
  chmodSync(join(file.dir, ROUTER_KEY_FILE), 0o644);
  const siteFile = await ConfigFile.create(siteYaml(token()));
  const [atRouter, atSite] = await Promise.all([consult(file), consult(siteFile)]);
  expect(atRouter.problems).toMatchObject([
    finding("warning", null, "open to other users", "chmod 600"),
    finding("warning", "app.test", "not checked, because only a running router can reach site home"),
  ]);
  expect(atRouter.all.filter(({ check }) => check === "site")).toMatchObject([
    { severity: "ok", message: expect.stringContaining("no route uses site spare") },
  ]);
  expect(dials).toBe(0);
  expect(atSite.problems).toMatchObject([
    finding("fault", null, "0.key, is missing", "join"),
    finding("fault", null, "cannot be reached: connection refused"),
  ]);
});

scenario("explain names the sites, and the order in which they are tried", async () => {
  const { file, token } = await prepareRouter(
    `
    routes:
      - { host: a.test, to: nas.lan:443, via: [site:home, site:office], balance: failover }
      - { host: b.test, to: [site:home/192.168.1.10:443, 127.0.0.1:8443], balance: failover }
      - { glob: "*.c.test", to: "$1.lan:443", via: site:home }
    `,
    ["home", "office"],
  );
  const explain = async (name) => JSON.parse((await file.cli("explain", name, "--json")).stdout);
  const siteFile = await ConfigFile.create(siteYaml(token()));
  const [both, mixed, template, atSite] = await Promise.all([
    explain("a.test"),
    explain("b.test"),
    explain("tv.c.test"),
    siteFile.cli("explain", "a.test"),
  ]);
  expect(both).toMatchObject({ via: "site:home, site:office", backends: ["nas.lan:443"] });
  expect(both.notes).toEqual([
    expect.stringContaining("goes through site:home or site:office, which resolves and dials"),
    "it fails over in this order: site:home, then site:office",
    expect.stringMatching(/^QUIC.*refused/),
  ]);
  expect(mixed).toMatchObject({ via: null, backends: ["site:home/192.168.1.10:443", "127.0.0.1:8443"] });
  expect(mixed.notes).toContain(
    "it fails over in this order: site:home/192.168.1.10:443, then 127.0.0.1:8443",
  );
  expect(template).toMatchObject({ via: "site:home", backends: ["tv.lan:443"] });
  expect(atSite.stderr).toContain("run explain there");
});
