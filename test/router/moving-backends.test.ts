import { expect } from "bun:test";
import { startBackend } from "../support/backends.ts";
import { REFUSED, reach } from "../support/clients.ts";
import { startNames } from "../support/names.ts";
import { isLinux } from "../support/proc.ts";
import { startRouter } from "../support/router.ts";
import { scenario } from "../support/scenario.ts";
import { until } from "../support/until.ts";

const onLinux = scenario.if(isLinux);
const DOCKER_TTL = 600;

/** A container that the router has reached once, and whose name has then moved. */
async function startMoved(route = "host: app.test, to: app.lan") {
  const old = await startBackend("old");
  await startBackend("new", { host: "127.0.0.2", port: old.port });
  const dns = await startNames({ "app.lan": ["127.0.0.1"] }, DOCKER_TTL);
  const router = await startRouter(`
    ${dns.resolver}
    routes: [{ ${route}:${old.port}, health: false, allow_destinations: loopback }]
  `);
  const ask = () => reach(router.port, "app.test");
  expect(await ask()).toBe("old");
  dns.set("app.lan", ["127.0.0.2"], DOCKER_TTL);
  return { old, dns, router, ask };
}

for (const route of ["host: app.test, to: app.lan", "glob: '*.test', to: $1.lan"]) {
  onLinux(`an address that another container has taken is left without a reload (${route})`, async () => {
    const { router, ask } = await startMoved(route);
    await until("the new address", async () => (await ask()) === "new");
    expect(router.stdout).not.toContain("reloaded");
  });

  onLinux(`the very client that finds the old address dead reaches the new one (${route})`, async () => {
    const { old, ask } = await startMoved(route);
    old.stop();
    expect(await ask()).toBe("new");
  });
}

onLinux("a reload forgets the answers", async () => {
  const { router, ask } = await startMoved();
  await router.reload();
  expect(await ask()).toBe("new");
});

onLinux("the last address serves on while the name server fails, even across a reload", async () => {
  const { dns, router, ask } = await startMoved();
  dns.setMode("servfail");
  await router.reload();
  expect(await ask()).toBe("old");
});

onLinux("a backend that is down and has not moved is dialled once, and the log says why", async () => {
  const { old, dns, router, ask } = await startMoved();
  dns.set("app.lan", ["127.0.0.1"], DOCKER_TTL);
  old.stop();
  expect(await ask()).toBe(REFUSED);
  expect((await router.nextConnection({ reason: "connect_failed" })).detail).toBe(
    `${old.address}: connection refused`,
  );
});
