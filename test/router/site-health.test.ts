import { expect } from "bun:test";
import { connectToRouter } from "../../src/control/find-router.ts";
import { startBackend, startHttpBackend, startManualBackend } from "../support/backends.ts";
import { makeCertificate } from "../support/certificates.ts";
import { ask, reach } from "../support/clients.ts";
import { startDnsServer } from "../support/dns-server.ts";
import { freePort } from "../support/ports.ts";
import { isLinux } from "../support/proc.ts";
import { Router } from "../support/router.ts";
import { defer, scenario } from "../support/scenario.ts";
import { prepareRouter, runSite, startWithSite } from "../support/site.ts";
import { until } from "../support/until.ts";

const FAST = "interval: 50ms, timeout: 10s, fall: 1, rise: 1";

async function control(router: Router) {
  const client = await connectToRouter({ file: router.file.path });
  defer(() => client.close());
  const row = async (key: string) =>
    (await client.call("backends", { sort: "address", offset: 0, limit: 100 })).rows.find(
      (it) => it.key === key,
    );
  const inState = (key: string, state: string) =>
    until(`${key} to be ${state}`, async () => {
      const found = await row(key);
      return found.state === state && found;
    });
  return { client, row, inState };
}

scenario("every kind of health check works through a site, and none passes while it is away", async () => {
  const [plain, quiet, unchecked] = [
    await startBackend("plain"),
    await startBackend("quiet"),
    await startBackend("x"),
  ];
  const secure = await startHttpBackend("secure", { tls: makeCertificate(["secure.test"], { days: 30 }) });
  const [proxied, check] = [await startManualBackend(), await startHttpBackend("check")];
  const closed = await freePort();
  const { router, site } = await startWithSite(`
    routes:
      - { host: plain.test, to: ${plain.address}, via: site:home, health: { ${FAST} } }
      - { host: secure.test, to: ${secure.address}, via: site:home, health: { ${FAST}, path: /up } }
      - { host: proxied.test, to: ${proxied.address}, via: site:home, proxy_protocol: v1, health: { ${FAST} } }
      - { host: denied.test, to: 127.0.0.2:${closed}, via: site:home, health: { ${FAST} } }
      - { host: unchecked.test, to: ${unchecked.address}, via: site:home, health: false }
      - { default: not_tls, to: ${quiet.address}, via: site:home }
      - host: port.test
        to: [site:home/127.0.0.1:${closed}, "[::1]:${closed}"]
        source: "::1"
        health: { ${FAST}, port: ${check.port}, path: /up, scheme: http }
  `);
  const { client, row, inState } = await control(router);
  const at = ({ address }) => `site:home/${address}`;

  await inState(at(plain), "up");
  plain.stop();
  expect((await inState(at(plain), "down")).last_error).toMatch(/home.*refused|refused.*home/);
  await plain.start();
  await inState(at(plain), "up");

  expect((await inState(at(secure), "up")).certificate_expires_at).toBeGreaterThan(Date.now());
  expect(secure.requests[0]).toEqual({ url: "/up", host: "secure.test", servername: "secure.test" });
  secure.reply.status = 503;
  expect((await inState(at(secure), "down")).last_error).toBe("HTTP status 503");

  expect(await (await proxied.accept()).readLine()).toStartWith("PROXY UNKNOWN");
  await inState(`site:home/127.0.0.1:${closed}`, "up");
  await until("the site's refusal", async () =>
    (await row(`site:home/127.0.0.2:${closed}`)).last_error?.includes("site home does not allow"),
  );

  expect((await row(at(quiet))).state).toBe("unchecked");
  expect(await ask(router.port, "SSH-2.0-test\r\n")).toBe("quiet");
  await inState(at(quiet), "up");

  const fields = { host: "new.test", to: [plain.address, `127.0.0.2:${closed}`], via: "site:home" };
  expect(await client.call("try_route", { fields })).toEqual([
    { backend: at(plain), error: null },
    { backend: `site:home/127.0.0.2:${closed}`, error: `site home does not allow 127.0.0.2:${closed}` },
  ]);

  site.signal("SIGTERM");
  await router.nextEvent("site home is down");
  for (const backend of [quiet, unchecked])
    expect(await row(at(backend))).toMatchObject({
      state: "down",
      last_error: "site home is away: the site is stopping",
    });
  const { route, backends } = await client.call("route", { name: "unchecked.test" });
  expect(route).toMatchObject({ to: [unchecked.address], via: "site:home", health: "down" });
  expect(backends.map(({ key }) => key)).toEqual([at(unchecked)]);
});

scenario.if(isLinux)("two sites share clients, and fail over, by the health of their backends", async () => {
  // Each site has its own answer for the name, and the router has none.
  const home = await startBackend("home");
  const office = await startBackend("office", { host: "127.0.0.2", port: home.port });
  const homeCheck = await startHttpBackend("check");
  await startHttpBackend("check", { host: "127.0.0.2", port: homeCheck.port });
  const health = `{ ${FAST}, port: ${homeCheck.port}, path: /up, scheme: http, host: nas.test }`;
  const through = `to: "nas.test:${home.port}", via: [site:home, site:office], health: ${health}`;
  const { file, token } = await prepareRouter(
    `
    routes:
      - { host: first.test, ${through}, balance: failover }
      - { host: both.test, ${through} }
    `,
    ["home", "office"],
  );
  const startSite = async (name: string, ip: string) => {
    const dns = await startDnsServer();
    defer(dns.close);
    dns.set("nas.test", [ip]);
    return runSite(token(name), {
      allow: ["nas.test"],
      yaml: `resolver: { nameservers: ["${dns.address}"] }\n`,
    });
  };
  const [router] = await Promise.all([
    new Router(file).ready(),
    startSite("home", "127.0.0.1"),
    startSite("office", "127.0.0.2"),
  ]);
  const { inState } = await control(router);
  const [atHome, atOffice] = ["home", "office"].map((site) => `site:${site}/nas.test:${office.port}`);
  const reachTwice = async (name: string) =>
    [await reach(router.port, name), await reach(router.port, name)].sort();

  await Promise.all([inState(atHome, "up"), inState(atOffice, "up")]);
  expect(await reachTwice("first.test")).toEqual(["home", "home"]);
  expect(await reachTwice("both.test")).toEqual(["home", "office"]);

  homeCheck.reply.status = 503;
  await inState(atHome, "down");
  expect(await reachTwice("first.test")).toEqual(["office", "office"]);
  expect(await reachTwice("both.test")).toEqual(["office", "office"]);

  homeCheck.reply.status = 200;
  await inState(atHome, "up");
  expect(await reachTwice("first.test")).toEqual(["home", "home"]);
});
