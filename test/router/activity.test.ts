// What the router remembers of its clients and its traffic.
import { expect } from "bun:test";
import { connectRaw, startControlled } from "../control/raw-client.ts";
import { startBackend } from "../support/backends.ts";
import { ask, helloFrom, REFUSED, reach, readAnswer } from "../support/clients.ts";
import { connect } from "../support/peer.ts";
import { freePort } from "../support/ports.ts";
import { onLinuxEngine } from "../support/proc.ts";
import { scenario } from "../support/scenario.ts";
import { until } from "../support/until.ts";

/** Its listener takes PROXY headers, so that a client can be anyone. */
async function start() {
  const [{ address }, port, dead] = [await startBackend("app"), await freePort(), await freePort()];
  const started = await startControlled(`
    workers: 2
    listeners: { https: { listen: "127.0.0.1:${port}", accept_proxy: loopback } }
    routes:
      - { host: app.test, to: ${address}, deny: 192.0.2.66 }
      - { host: dead.test, to: 127.0.0.1:${dead} }
      - { host: block.test, action: block }
      - { host: drop.test, action: drop }`);
  const visit = (ip, name) => ask(port, helloFrom(ip, name));
  const stay = async (ip, name = "app.test") => {
    const client = await connect(port);
    await client.write(helloFrom(ip, name));
    if (name === "app.test") await readAnswer(client);
    return client;
  };
  return { ...started, visit, stay };
}

/** Waits until the clients, most connections first, match. */
async function expectClients(call, expected) {
  const list = async () => (await call("clients", { descending: true })).rows;
  const matches = (rows) => rows.length === expected.length && Bun.deepMatch(expected, rows);
  await until("the clients to be counted", async () => matches(await list())).catch(() => {});
  expect(await list()).toMatchObject(expected);
}

scenario("what a rule turns away is counted apart from errors, everywhere", async () => {
  const { call, visit, stay } = await start();
  await visit("192.0.2.66", "app.test");
  for (const name of ["block.test", "block.test", "dead.test", "none.test"]) await visit("192.0.2.1", name);
  await stay("192.0.2.1", "drop.test");
  await until("the drop", async () => (await call("route", { name: "drop.test" })).route.blocked);

  const { traffic, listeners } = await call("status");
  for (const counts of [traffic, listeners[0]])
    expect(counts).toMatchObject({ refused: 5, blocked: 4, failures: 1 });
  const first = async (sort) => (await call("routes", { sort, descending: true })).rows[0].key;
  expect([await first("errors"), await first("blocked")]).toEqual(["dead.test", "block.test"]);
  expect((await call("span_history", { span: "day" })).totals).toMatchObject({ errors: 2, blocked: 4 });
});

scenario("clients are ranked by their real address, and a /64 once it has used two", async () => {
  const { call, visit, stay } = await start();
  for (const name of ["block.test", "none.test", "none.test", "dead.test"]) await visit("192.0.2.1", name);
  await Promise.all([stay("2001:db8:1::1"), stay("2001:db8:1::2"), visit("2001:db8:1::2", "app.test")]);
  await stay("2001:db8:2::1");
  await expectClients(call, [
    { address: "192.0.2.1", connections: 4, active: 0, refused: 2, blocked: 1 },
    { address: "2001:db8:1::/64", connections: 3, active: 2, refused: 0 },
    { address: "2001:db8:2::1", connections: 1, active: 1, last_name: "app.test" },
  ]);
});

scenario("a denied client is refused, and keeps its connections until they are closed", async () => {
  const { call, visit, stay } = await start();
  const [one, two, other] = [await stay("192.0.2.1"), await stay("192.0.2.1"), await stay("192.0.2.10")];
  const { undo } = await call("edit", { op: "deny", address: "192.0.2.1", denied: true });
  expect([await visit("192.0.2.1", "app.test"), await visit("192.0.2.10", "app.test")]).toEqual([
    REFUSED,
    "app",
  ]);
  await expectClients(call, [{ active: 2, blocked: 1, denied: true }, { denied: false }]);

  expect(await call("close_client", { address: "192.0.2.1" })).toBe(2);
  await until("both to be cut off", () => one.ended && two.ended);
  expect(other.ended).toBe(false);
  await call("edit", undo);
  expect(await visit("192.0.2.1", "app.test")).toBe("app");
});

scenario("a route's history outlasts a reload, and a route that is not there has none", async () => {
  const { router, call } = await startControlled("routes: [{ host: a.test, action: block }]");
  await reach(router.port, "a.test");
  await router.reload("routes: [{ host: b.test, action: block }, { host: a.test, action: block }]");
  const connections = async (route) =>
    (await call("span_history", { span: "hour", route })).totals.connections;
  expect([await connections("a.test"), await connections("b.test")]).toEqual([1, 0]);
  await expect(connections("c.test")).rejects.toThrow("there is no route c.test");
});

scenario.if(onLinuxEngine)("graphs, totals and clients carry on across an upgrade", async () => {
  const { router, path, call: before, visit, stay } = await start();
  await Promise.all([visit("192.0.2.1", "block.test"), stay("192.0.2.1")]);
  await until("a sample", async () => (await before("route", { name: "app.test" })).history.up.some(Boolean));
  expect((await router.file.cli("upgrade", "--control", path)).status).toBe(0);

  const { call } = await connectRaw(path);
  expect((await call("history")).up.some(Boolean)).toBe(true);
  expect((await call("route", { name: "app.test" })).history.up.some(Boolean)).toBe(true);
  await visit("192.0.2.1", "app.test");
  for (const span of ["minutes", "hour", "day"]) {
    expect((await call("span_history", { span })).totals).toMatchObject({ connections: 3, blocked: 1 });
    expect((await call("span_history", { span, route: "app.test" })).totals.connections).toBe(2);
  }
  await expectClients(call, [{ connections: 3, active: 1, blocked: 1 }]);
});
