import { expect } from "bun:test";
import { join } from "node:path";
import { askHttp, httpRequest, REFUSED, reach } from "../support/clients.ts";
import { startNames } from "../support/names.ts";
import { freePort } from "../support/ports.ts";
import { ConfigFile, startRouter } from "../support/router.ts";
import { makeTempDir, scenario } from "../support/scenario.ts";

scenario("check catches a route that leads back to the router, however the address is written", async () => {
  const socket = `unix:${join(makeTempDir(), "edge.sock")}`;
  for (const [listen, backends] of Object.entries({
    "127.0.0.1:8443": [
      "127.0.0.1:8443",
      "127.0.0.1",
      "0.0.0.0:8443",
      "[::ffff:127.0.0.1]:8443",
      "localhost:8443",
    ],
    8443: ["127.0.0.9:8443", "[::1]:8443"],
    [socket]: [socket],
  })) {
    const routes = backends.map((to, n) => `  - { host: n${n}.test, to: "${to}" }`);
    const file = await ConfigFile.create(
      ["routes:", ...routes, `listeners: { https: { listen: "${listen}" } }`].join("\n"),
    );
    const { status, stdout, stderr } = await file.cli("check");
    expect(status).toBe(1);
    for (const [n, to] of backends.entries()) {
      expect(stdout + stderr, to).toMatch(
        new RegExp(`yaml:${n + 2}:\\d+: .*(loop|itself|back to|own listener)`),
      );
    }
  }
});

scenario("a name that resolves to the router is refused, with one log line", async () => {
  const dns = await startNames({ "self.test": ["127.0.0.1"], "any.test": ["127.0.0.1"] });
  const [tls, http] = [await freePort(), await freePort()];
  const router = await startRouter(`
    ${dns.resolver}
    listeners:
      https: { listen: 127.0.0.1:${tls} }
      web: { listen: 127.0.0.1:${http}, protocol: http }
    routes:
      - { host: fixed.test, listeners: [https, web], to: self.test, health: false }
      - { default: true, to: "*", allow_destinations: [loopback] }
  `);
  expect(await reach(tls, "fixed.test")).toBe(REFUSED);
  expect(await reach(tls, "any.test")).toBe(REFUSED);
  expect((await askHttp(http, httpRequest("fixed.test"))).status).toBe(508);
  await router.stop();
  expect(router.connections.map(({ reason }) => reason)).toEqual(["loop", "loop", "loop"]);
});
