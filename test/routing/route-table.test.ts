import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { Pattern } from "../../src/address/pattern.ts";
import { buildRouteIndex } from "../../src/routing/route-index.ts";
import { RouteTable } from "../../src/routing/route-table.ts";

const route = (match, rest = {}) => ({ enabled: true, alpn: [], listeners: ["a"], match, ...rest });
const host = (...hosts) => ({ kind: "host", hosts });
const glob = (...patterns) => ({ kind: "glob", patterns });

function tableOf(routes, onRead = () => {}) {
  return new RouteTable(structuredClone(buildRouteIndex(routes)), (position) => {
    onRead();
    return routes[position];
  });
}

/** The precedence, written the slow and obvious way. */
function expectedWinner(routes, listener, name, alpn) {
  const usable = routes.filter(
    (r) =>
      r.enabled &&
      r.listeners.includes(listener) &&
      (r.alpn.length === 0 || r.alpn.some((p) => alpn.includes(p))),
  );
  const best = (list) => list.find((r) => r.alpn.length > 0) ?? list[0];
  const withHost = (text) => best(usable.filter((r) => r.match.hosts?.includes(text)));
  const labels = name.split(".");
  const byHost = [name, ...labels.slice(1).map((_, i) => `*.${labels.slice(i + 1).join(".")}`)].map(withHost);
  const first = usable.find((r) => r.match.kind === "glob" && new Bun.Glob(r.match.patterns[0]).match(name));
  const byPattern = first && best(usable.filter((r) => r.match.patterns?.[0] === first.match.patterns[0]));
  return [...byHost, byPattern, best(usable.filter((r) => r.match.kind === "default"))].find(Boolean);
}

test("the table agrees with a plain reading of the precedence", () => {
  const names = fc
    .array(fc.constantFrom("x", "y"), { minLength: 1, maxLength: 4 })
    .map((labels) => labels.join("."));
  const matches = fc.oneof(
    names.map((name) => host(name)),
    fc.tuple(names, names).map(([a, b]) => host(`*.${a}`, b)),
    fc.constantFrom("x*", "*y", "?.?", "*").map((source) => glob(source)),
    fc.constant({ kind: "default" }),
  );
  const protocols = fc.subarray(["h2", "acme"]);
  const routes = fc.array(
    fc.record({
      match: matches,
      enabled: fc.nat(9).map((n) => n > 0),
      alpn: protocols,
      listeners: fc.subarray(["a", "b"], { minLength: 1 }),
    }),
    { maxLength: 12, size: "max" },
  );
  fc.assert(
    fc.property(routes, names, protocols, (routes, name, alpn) => {
      expect(tableOf(routes).find("a", name, alpn)?.route).toBe(expectedWinner(routes, "a", name, alpn));
    }),
    { seed: 1, numRuns: 2000 },
  );
});

test("among 100,000 routes, a look-up reads only the one that wins", () => {
  const routes = Array.from({ length: 100_000 }, (_, i) => route(host(`h${i}.test`, `*.w${i}.test`)));
  let reads = 0;
  const table = tableOf(routes, () => reads++);
  expect(table.find("a", "h99999.test", [])?.route).toBe(routes[99_999]);
  expect(table.find("a", "a.b.w7.test", [])?.route).toBe(routes[7]);
  expect(table.find("a", "w7.test", [])).toBeUndefined();
  expect(reads).toBe(2);
});

test("a client without a name matches no pattern, however wide", () => {
  expect(tableOf([route(glob("*"))]).find("a", undefined, [])).toBeUndefined();
});

test("a pattern that would keep a backtracking engine busy for years gives its answer", () => {
  expect(new Pattern("regex", "^(a+)+(a|aa)*$").test(`${"a".repeat(252)}b`)).toBe(false);
});

test("a pattern too large to match quickly is refused", () => {
  expect(() => new Pattern("regex", "(.*a){900}")).toThrow("smaller repeat counts");
});

test("a pattern may have 4,096 characters and 2,000 steps", () => {
  const ofLength = (length) => `[${"a".repeat(length - 2)}]`;
  expect(new Pattern("regex", ofLength(4096)).test("a")).toBe(true);
  expect(() => new Pattern("regex", ofLength(4097))).toThrow("over 4096 characters");
  expect(() => new Pattern("glob", "*".repeat(4097))).toThrow("over 4096 characters");
  // Each letter is a step, and every program has two more.
  expect(new Pattern("regex", "a".repeat(1998)).test("b")).toBe(false);
  expect(() => new Pattern("regex", "a".repeat(1999))).toThrow("over 2000 steps");
});

test("a glob takes capitals, Unicode and a final dot, and captures each star", () => {
  const pattern = new Pattern("glob", "*.BÜCHER.*.");
  expect(pattern.captures("a.b.xn--bcher-kva.test")).toEqual(["a.b", "test"]);
  expect(new Pattern("glob", "a.b").test("axb")).toBe(false);
});
