import { expect } from "bun:test";
import { startControlled } from "../control/raw-client.ts";
import { startServer } from "../support/backends.ts";
import { ask } from "../support/clients.ts";
import { freePort } from "../support/ports.ts";
import { scenario } from "../support/scenario.ts";
import { until } from "../support/until.ts";

/** Counts all who connect, probes included. */
async function startCounting() {
  const seen = { count: 0 };
  const server = await startServer((socket) => {
    seen.count++;
    socket.end("hello\n").resume();
  });
  return { ...server, seen };
}

scenario("a lone tcp or not_tls backend is not probed, unless health: is set", async () => {
  const [db, ssh, asked, one, two, web] = await Promise.all(Array.from({ length: 6 }, startCounting));
  const tcp = async () => `{ listen: "127.0.0.1:${await freePort()}", protocol: tcp }`;
  await startControlled(`
    listeners: { https: "127.0.0.1:${await freePort()}", db: ${await tcp()}, asked: ${await tcp()}, pair: ${await tcp()} }
    routes:
      - { listeners: db, to: ${db.address} }
      - { default: not_tls, to: ${ssh.address} }
      - { listeners: asked, to: ${asked.address}, health: true }
      - { listeners: pair, to: [${one.address}, ${two.address}] }
      - { host: app.test, to: ${web.address} }
  `);
  await until("a round of probes", () => [asked, one, two, web].every(({ seen }) => seen.count > 0));
  expect([db.seen.count, ssh.seen.count]).toEqual([0, 0]);
});

scenario("its state is that of the last real dial, and outlasts a reload", async () => {
  const [db, port] = [await startCounting(), await freePort()];
  const { router, call } = await startControlled(`
    listeners: { db: { listen: "127.0.0.1:${port}", protocol: tcp } }
    routes: [{ listeners: db, to: ${db.address} }]
  `);
  const row = async () => (await call("backends", {})).rows[0];
  const becomes = (state) => until(`the state ${state}`, async () => (await row()).state === state);
  expect((await row()).state).toBe("unchecked");
  expect(await ask(port)).toBe("hello");
  await becomes("up");

  db.stop();
  await ask(port);
  await router.nextEvent(`backend ${db.address} is down: connection refused`);
  await router.reload();
  expect(await row()).toMatchObject({ state: "down", last_error: "connection refused" });
  expect((await call("routes", {})).rows).toMatchObject([{ health: "down" }]);

  await db.start();
  expect(await ask(port)).toBe("hello");
  await becomes("up");
  expect(db.seen.count).toBe(2);
});
