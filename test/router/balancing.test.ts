import { expect } from "bun:test";
import { startBackend } from "../support/backends.ts";
import { ask, hold, REFUSED, reach } from "../support/clients.ts";
import { buildHello } from "../support/hello.ts";
import { freePort } from "../support/ports.ts";
import { startRouter } from "../support/router.ts";
import { scenario } from "../support/scenario.ts";

async function startPool(balance, { workers = 1, listenerKeys = "" } = {}) {
  const pool = { a: await startBackend("a"), b: await startBackend("b"), c: await startBackend("c") };
  const [fallback, port] = [await startBackend("fallback"), await freePort()];
  const router = await startRouter(`
    workers: ${workers}
    listeners: { https: { listen: 127.0.0.1:${port}, ${listenerKeys} } }
    routes:
      - { host: app.test, to: [${pool.a.address}, ${pool.b.address}, ${pool.c.address}], ${balance} }
      - { default: true, to: ${fallback.address} }
  `);
  const visit = async (count) => {
    let names = "";
    while (count-- > 0) names += await reach(port, "app.test");
    return names;
  };
  return { router, port, pool, visit };
}

scenario("by default backends take turns, and a dead one costs no client its connection", async () => {
  const { pool, visit } = await startPool("health: false");
  const turns = await visit(9);
  expect([...turns.slice(0, 3)].sort()).toEqual(["a", "b", "c"]);
  expect(turns).toBe(turns.slice(0, 3).repeat(3));
  pool.b.stop();
  expect(new Set(await visit(9))).toEqual(new Set("ac"));
});

scenario("a client that the route refuses does not use up a backend's turn", async () => {
  const { port, visit } = await startPool("health: false, deny: 127.0.0.2");
  let turns = "";
  for (let round = 0; round < 3; round++) {
    turns += await visit(1);
    for (const _ of "bc") expect(await reach({ port, localAddress: "127.0.0.2" }, "app.test")).toBe(REFUSED);
  }
  expect(turns).toBe("abc");
});

scenario("least_connections picks the backend with the fewest open, counted across workers", async () => {
  const { router, port } = await startPool("balance: least_connections", { workers: 2 });
  const held = [];
  while (held.length < 9) held.push(await hold(port, "app.test"));
  expect(held.map(({ backend }) => backend).sort()).toEqual([..."aaabbbccc"]);
  for (const { client } of held.filter(({ backend }) => backend === "b")) {
    client.end();
    await router.nextConnection();
  }
  for (let count = 0; count < 3; count++) expect((await hold(port, "app.test")).backend).toBe("b");
});

scenario("failover uses the first backend that answers, and never the default route", async () => {
  const { router, pool, visit } = await startPool("balance: failover, health: false");
  expect(await visit(3)).toBe("aaa");
  pool.a.stop();
  expect(await visit(3)).toBe("bbb");
  expect((await router.nextConnection({ backend: pool.b.address })).detail).toContain(pool.a.address);
  pool.b.stop();
  expect(await visit(3)).toBe("ccc");
  pool.c.stop();
  expect(await visit(1)).toBe(REFUSED);
  expect((await router.nextConnection({ reason: "connect_failed" })).detail).toMatch(/refused/i);
  await pool.a.start();
  expect(await visit(3)).toBe("aaa");
});

scenario("client_hash keeps each client on one backend, whatever its port or worker", async () => {
  const { port, pool } = await startPool("balance: client_hash", {
    workers: 2,
    listenerKeys: "accept_proxy: [127.0.0.1]",
  });
  const visitFrom = (sourcePort) =>
    Promise.all(
      Array.from({ length: 40 }, (_, host) =>
        ask(
          port,
          `PROXY TCP4 192.0.2.${host} 192.0.2.250 ${sourcePort} 443\r\n`,
          buildHello({ name: "app.test" }),
        ),
      ),
    );
  const homes = await visitFrom(1000);
  expect(new Set(homes)).toEqual(new Set("abc"));
  expect(await visitFrom(2001)).toEqual(homes);
  pool.c.stop();
  expect(await visitFrom(3002)).toEqual(
    homes.map((home) => (home === "c" ? expect.stringMatching(/^[ab]$/) : home)),
  );
});
