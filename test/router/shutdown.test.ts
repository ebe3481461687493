import { expect } from "bun:test";
import { startBackend } from "../support/backends.ts";
import { hold } from "../support/clients.ts";
import { isListening } from "../support/peer.ts";
import { startRouter } from "../support/router.ts";
import { scenario } from "../support/scenario.ts";
import { until } from "../support/until.ts";

async function startDraining(drain, signal = "SIGTERM") {
  const backend = await startBackend("app");
  const router = await startRouter(`
    workers: 2
    timeouts: { drain: ${drain} }
    routes: [{ host: app.test, to: ${backend.address} }]
  `);
  const { client } = await hold(router.port, "app.test");
  router.signal(signal);
  await router.nextEvent("draining");
  return { router, client, server: await backend.accept() };
}

for (const signal of ["SIGTERM", "SIGINT"]) {
  scenario(`${signal} stops accepting, lets open connections finish, and logs them`, async () => {
    const { router, client, server } = await startDraining("10m", signal);
    await until("the listener to close", async () => !(await isListening(router.port)));
    await server.write("last words\n");
    expect(await client.readLine()).toBe("last words");
    client.end();
    expect(await router.exited()).toBe(0);
    expect((await router.nextConnection({ name: "app.test" })).reason).toBe("closed");
    expect(router.events.at(-1).message).toStartWith("stopped");
  });
}

scenario("connections that outlast the drain timeout are closed and logged", async () => {
  const { router, client } = await startDraining("300ms");
  expect(await router.exited()).toBe(0);
  expect(await client.readToEnd()).toBeEmpty();
  expect((await router.nextConnection()).reason).toBe("shutdown");
});

scenario("a second signal stops at once", async () => {
  const { router } = await startDraining("10m");
  // Signals in quick succession count as one.
  await until("the router to stop", () => {
    router.signal("SIGTERM");
    return router.status !== undefined;
  });
  expect((await router.nextConnection()).reason).toBe("shutdown");
  expect(router.events.at(-1).message).toStartWith("stopped");
});

scenario("a reload while draining does not open the listener again", async () => {
  const { router, client } = await startDraining("10m");
  await router.reload();
  await until("the listener to close", async () => !(await isListening(router.port)));
  client.end();
  expect(await router.exited()).toBe(0);
});
