import { expect } from "bun:test";
import { readFileSync } from "node:fs";
import { startControlled } from "../control/raw-client.ts";
import { startBackend } from "../support/backends.ts";
import { hold, REFUSED, reach } from "../support/clients.ts";
import { scenario } from "../support/scenario.ts";

const LISTS = ["routes", "backends", "connections", "unmatched", "events", "dns_queries", "clients"];
const COUNT = "a number, 0 or more";
const OPS = "one of add_route, add_listener, change, remove, deny, add_site, remove_site, set_router, revert";
const subject = { kind: "route", name: "a.test" };
const nested = (depth) => `${"[".repeat(depth)}${"]".repeat(depth)}`;

async function start() {
  const { address } = await startBackend("app");
  const routes = ["a", "b", "c"].map((name) => `  - { host: ${name}.test, to: ${address}, health: false }`);
  return { address, ...(await startControlled(`routes:\n${routes.join("\n")}`)) };
}

scenario("a line that is not a request is told why, and the connection goes on", async () => {
  const { send, call } = await start();
  const notJson = 'the request must be one line of JSON, such as {"id":1,"method":"status"}';
  for (const [line, id, error] of [
    ["status", -1, notJson],
    ["", -1, notJson],
    ['{"id":1,"method":"status"', -1, notJson],
    ["null", -1, "the request must be an object, not null"],
    ['"status"', -1, 'the request must be an object, not "status"'],
    ['[{"id":1,"method":"status"}]', -1, "the request must be an object"],
    ['{"id":{},"method":"status"}', -1, "id must be a number or a string"],
    [`{"id":${nested(200_000)},"method":"status"}`, -1, "id must be a number or a string"],
    ['{"id":2}', 2, "method is missing; it must be a string"],
    ['{"id":3,"method":7}', 3, "method must be a string, not 7"],
    ['{"id":4,"method":"restart"}', 4, "this router has no method restart"],
    ['{"id":5,"method":"constructor"}', 5, "this router has no method constructor"],
    ['{"id":6,"method":"a\\n\\u001b"}', 6, "this router has no method a\\x0a\\x1b"],
    [
      `{"id":7,"method":"try_route","params":{"fields":{"to":${nested(200_000)}}}}`,
      7,
      "try_route: fields must be nested at most 32 deep",
    ],
  ]) {
    expect(await send(line)).toEqual({ id, error });
  }
  expect((await call("status")).state).toBe("running");
});

scenario("wrong parameters are named with what was expected, and nothing is done", async () => {
  const { router, address, send, call } = await start();
  const file = readFileSync(router.file.path, "utf8");
  await call("drain_backend", { address, drained: true });
  for (const [method, params, error] of [
    ["stop", { now: "false" }, 'now must be true or false, not "false"'],
    ["stop", [true], "params must be an object"],
    ["stop", "now", 'params must be an object, not "now"'],
    ["upgrade", { force: "no" }, 'force must be true or false, not "no"'],
    ["upgrade", { binary: 5 }, "binary must be a string, not 5"],
    ["drain_backend", { address }, "drained is missing; it must be true or false"],
    ["drain_backend", { address, drained: null }, "drained must be true or false, not null"],
    ["drain_backend", undefined, "address is missing; it must be a string"],
    ["close_connection", { id: "1" }, 'id must be a number, not "1"'],
    ["history", { seconds: -1 }, `seconds must be ${COUNT}, not -1`],
    ["hits", { limit: "all\n" }, `limit must be ${COUNT}, not "all\\x0a"`],
    ...LISTS.flatMap((list) => [
      [list, { offset: -1 }, `offset must be ${COUNT}, not -1`],
      [list, { limit: -1 }, `limit must be ${COUNT}, not -1`],
    ]),
    ["unmatched", { sort: "size" }, 'sort must be one of count, name, last_seen, not "size"'],
    ["events", { sort: "toString" }, 'sort must be one of time, not "toString"'],
    ["connections", { filter: {} }, "filter must be a string"],
    ["routes", { descending: "false" }, 'descending must be true or false, not "false"'],
    ["routes", { anchor: 1 }, "anchor must be a string, not 1"],
    ["route", {}, "name is missing; it must be a string"],
    ["explain", { name: "a.test", alpn: [2] }, "alpn must be a list of strings"],
    ["explain", { name: "a.test", from: 1 }, "from must be a string, not 1"],
    ["fields", { kind: "rout", name: "https" }, 'kind must be one of route, listener, not "rout"'],
    ["review_route", {}, "fields is missing; it must be an object"],
    ["try_route", { fields: "http://me:secret@proxy" }, 'fields must be an object, not "http://***@proxy"'],
    ["edit", {}, `op is missing; it must be ${OPS}`],
    ["edit", { op: "delete", subject }, `op must be ${OPS}, not "delete"`],
    ["edit", 1, "params must be an object, not 1"],
    ["edit", { op: "add_route", fields: [] }, "fields must be an object"],
    ["edit", { op: "add_listener", fields: {} }, "name is missing; it must be a string"],
    ["edit", { op: "change", subject }, "fields is missing; it must be an object"],
    ["edit", { op: "remove" }, "subject is missing; it must be an object"],
    ["edit", { op: "remove", subject: { kind: "route" } }, "subject.name is missing; it must be a string"],
    ["edit", { op: "remove", subject, expected: "" }, 'expected must be an object, not ""'],
    ["edit", { op: "revert", patches: {} }, "patches must be a list"],
    ["edit", { op: "revert", patches: [{ at: 0 }] }, "patches[0].before is missing; it must be a string"],
  ]) {
    expect(await send({ id: 9, method, params })).toEqual({ id: 9, error: `${method}: ${error}` });
  }
  expect(await call("status")).toMatchObject({ state: "running", upgrades: 0, backends: { drained: 1 } });
  expect(readFileSync(router.file.path, "utf8")).toBe(file);
});

scenario(
  "a request may leave out its id and params, or have fields that the router does not know",
  async () => {
    const { send, call } = await start();
    for (const id of [undefined, null, 0, -1.5, "first", true])
      expect(await send({ jsonrpc: "2.0", id, method: "hits" })).toEqual({ id, result: [] });
    for (const params of [null, [], {}, { verbose: true }]) expect(await call("hits", params)).toEqual([]);
    for (const params of [null, [1], "all"]) expect((await call("status", params)).routes).toBe(3);
  },
);

scenario("null is the same as absent, and values that have always worked still do", async () => {
  const { router, address, send, call } = await start();
  const keys = async (params) => (await call("routes", params)).rows.map(({ key }) => key[0]).join("");
  const page = { sort: "name", offset: 0, limit: 2 };
  expect(await keys({ ...page, filter: null, descending: null, anchor: null, offset: null })).toBe("ab");
  expect(await keys({ ...page, descending: 1, limit: "2", colour: "red" })).toBe("cb");
  expect(await keys({ ...page, offset: 1, limit: 1.5 })).toBe("b");
  expect((await call("routes", { sort: "name" })).total).toBe(3);
  expect((await call("history", { seconds: "60" })).up).toHaveLength(60);
  expect((await send('{"method":"history","params":{"seconds":1e999}}')).result.up).toHaveLength(300);
  for (const alpn of [null, "h2", ["h2"]])
    expect(JSON.stringify(await call("explain", { name: "a.test", alpn }))).toContain(address);

  const fields = { host: "a.test", to: address, health: false, name: null };
  expect(await call("review_route", { fields: { ...fields, host: "d.test" }, replacing: null })).toEqual([]);
  const { undo } = await call("edit", { op: "change", subject, fields, rename: null, expected: null });
  await call("edit", { ...undo, encoding: null });

  await hold(router.port, "a.test");
  const filter = Number(address.split(":")[1]);
  expect((await call("connections", { ...page, sort: "age", filter })).total).toBe(1);
  for (const [drained, answer] of [
    [1, REFUSED],
    [0, "app"],
    ["true", REFUSED],
  ]) {
    await call("drain_backend", { address, drained });
    expect(await reach(router.port, "a.test")).toBe(answer);
  }
  await call("stop", { now: null });
  await router.nextEvent("draining");
});

scenario("by default a list is whole and in its first order, and the history is all there is", async () => {
  const { call } = await start();
  for (const list of LISTS) {
    const { rows, offset, total } = await call(list);
    expect([offset, rows.length], list).toEqual([0, total]);
  }
  const { rows } = await call("routes", { limit: Infinity });
  expect(rows.map(({ key }) => key)).toEqual(["a.test", "b.test", "c.test"]);
  expect((await call("history")).up).toHaveLength(300);
});

scenario("requests that are sent together take effect in order, past wrong ones", async () => {
  const { address, peer } = await start();
  const states = Array.from({ length: 20 }, (_, round) => round % 2 === 0);
  const requests = states.flatMap((drained) => [
    { method: "drain_backend", params: { address, drained } },
    { method: "drain_backend", params: { address } },
    { method: "status" },
  ]);
  peer.end(requests.map((request, id) => `${JSON.stringify({ id, ...request })}\n`).join(""));
  const lines = (await peer.readToEnd()).toString().trimEnd().split("\n");
  expect(lines.map((line) => JSON.parse(line)).sort((a, b) => a.id - b.id)).toMatchObject(
    states.flatMap((drained) => [
      { result: null },
      { error: expect.stringContaining("drained") },
      { result: { backends: { drained: Number(drained) } } },
    ]),
  );
});
