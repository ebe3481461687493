import { expect } from "bun:test";
import { startBackend } from "../support/backends.ts";
import { reach } from "../support/clients.ts";
import { freePort } from "../support/ports.ts";
import { scenario } from "../support/scenario.ts";
import { startWithSite } from "../support/site.ts";

scenario("each format shows a link from both ends, and why it is down", async () => {
  const [backend, routerStats, siteStats] = [await startBackend("app"), await freePort(), await freePort()];
  const { router, site } = await startWithSite(
    `stats: { listen: "127.0.0.1:${routerStats}" }
routes: [{ host: a.test, to: "${backend.address}", via: "site:home" }]`,
    { yaml: `stats: { listen: "127.0.0.1:${siteStats}" }` },
  );
  const get = async (port: number, path: string) => (await fetch(`http://127.0.0.1:${port}${path}`)).text();
  await reach(router.port, "a.test");
  await Promise.all([router, site].map((end) => end.nextConnection({ name: "a.test" })));

  for (const [port, prefix, labels, row, heading] of [
    [routerStats, "site", '{site="home"}', "home,SITE", "Sites"],
    [siteStats, "joined_router", '{router="vps"}', "vps,ROUTER", "Joined routers"],
  ] as const) {
    const metrics = await get(port, "/metrics");
    const values = { up: 1, links_total: 1, connections_total: 1, down_bytes_total: 4, warning: 0 };
    for (const [name, value] of Object.entries(values))
      expect(metrics).toContain(`\nsni_edge_${prefix}_${name}${labels} ${value}\n`);
    expect(metrics).not.toContain("down_info");
    expect(await get(port, "/stats;csv")).toMatch(new RegExp(`^${row},,,0,,,1,\\d+,4,.*,UP$`, "m"));
    expect(await get(port, "/stats")).toContain(`<h2>${heading}</h2>`);
  }

  await site.stop();
  const { message } = await router.nextEvent("site home is down");
  const metrics = await get(routerStats, "/metrics");
  expect(metrics).toContain('sni_edge_site_up{site="home"} 0');
  expect(metrics).toContain('sni_edge_site_down_info{site="home",cause="left"} 1');
  expect(metrics).not.toContain("round_trip_seconds{");
  expect(await get(routerStats, "/stats;csv")).toMatch(/^home,SITE,.*,DOWN$/m);
  expect(await get(routerStats, "/stats")).toContain(message.replace("site home is down: ", ""));
});
