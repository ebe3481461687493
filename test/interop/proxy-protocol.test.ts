import { expect } from "bun:test";
import { freePort } from "../support/ports.ts";
import { startRouter } from "../support/router.ts";
import { curl } from "./curl.ts";
import { needs } from "./needs.ts";
import { startHaproxy, startNginx } from "./servers.ts";

const CLIENT = "127.0.0.77";

async function expectSiteToSeeClient(site, port) {
  const from = await freePort();
  const { stdout } = await curl(site, port, "--interface", CLIENT, "--local-port", String(from));
  expect(stdout).toBe(`site app.test HTTP/2.0 ${CLIENT} ${from} ${port}`);
  return `${CLIENT}:${from}`;
}

for (const version of ["v1", "v2"]) {
  needs("curl", "nginx")(`nginx reads PROXY ${version}, from traffic and from probes`, async () => {
    const site = await startNginx("app.test", { proxyProtocol: true });
    const router = await startRouter(`
      routes:
        - host: app.test
          to: ${site.address}
          proxy_protocol: ${version}
          health: { path: /, interval: 50ms, timeout: 10s, fall: 1 }
    `);
    await expectSiteToSeeClient(site, router.port);
    // A probe that succeeds leaves no trace, unless it brings a backend back.
    await site.stop();
    await router.nextEvent(/is down/);
    await site.start();
    await router.nextEvent(/is up/);
  });
}

for (const option of ["send-proxy", "send-proxy-v2", "send-proxy-v2 proxy-v2-options crc32c,unique-id"]) {
  needs(
    "curl",
    "nginx",
    "haproxy",
  )(`the client's address survives HAProxy with ${option}`, async () => {
    const [site, port] = [await startNginx("app.test", { proxyProtocol: true }), await freePort()];
    const router = await startRouter(`
      listeners: { https: { listen: 127.0.0.1:${port}, accept_proxy: [127.0.0.1] } }
      routes: [{ host: app.test, to: ${site.address}, proxy_protocol: v2, allow: [${CLIENT}] }]
    `);
    const client = await expectSiteToSeeClient(site, await startHaproxy(port, option));
    expect((await router.nextConnection({ name: "app.test" })).client).toBe(client);
  });
}
