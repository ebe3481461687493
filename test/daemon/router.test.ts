import { expect, spyOn } from "bun:test";
import { parseConfig } from "../../src/config/parse.ts";
import { loadPlatform } from "../../src/daemon/load-platform.ts";
import { Router } from "../../src/daemon/router/router.ts";
import { CONNECTIONS } from "../../src/telemetry/traffic/counters.ts";
import { defer, scenario } from "../support/scenario.ts";

const configOf = (host) => ({
  ...parseConfig(`routes: [{ host: ${host}, action: block }]`).config,
  listeners: [],
});

scenario.serial("a change that is rolled back does not cost the live routes their counters", async () => {
  const live = configOf("live.test");
  const router = new Router(live, { platform: await loadPlatform("portable"), onWorkerDeath() {} });
  defer(() => router.stop());
  await (await router.prepare(live)).commit();
  router.counterStore.countersFor("route live.test").add(CONNECTIONS, 7);
  await (await router.prepare(configOf("other.test"))).rollBack();

  const anHourLater = performance.now() + 3_600_000;
  const clock = spyOn(performance, "now").mockReturnValue(anHourLater);
  defer(() => clock.mockRestore());
  await (await router.prepare(live)).commit();
  expect(router.counterStore.total(router.catalog.routes[0].slot, CONNECTIONS)).toBe(7);
});

scenario.serial(
  "a route that is removed and put back keeps its counters, long after a rollback",
  async () => {
    const live = configOf("live.test");
    const router = new Router(live, { platform: await loadPlatform("portable"), onWorkerDeath() {} });
    defer(() => router.stop());
    await (await router.prepare(live)).commit();
    router.counterStore.countersFor("route live.test").add(CONNECTIONS, 7);
    await (await router.prepare(configOf("refused.test"))).rollBack();

    const anHourLater = performance.now() + 3_600_000;
    const clock = spyOn(performance, "now").mockReturnValue(anHourLater);
    defer(() => clock.mockRestore());
    await (await router.prepare(configOf("other.test"))).commit();
    await (await router.prepare(live)).commit();
    expect(router.counterStore.total(router.catalog.routes[0].slot, CONNECTIONS)).toBe(7);
  },
);
