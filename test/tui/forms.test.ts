import { expect, test } from "bun:test";
import type { Fields } from "../../src/config/edit/edit.ts";
import { routeSchema } from "../../src/model/schema/route.ts";
import { ROUTE_FIELDS, routeFields, routeTexts } from "../../src/tui/forms/route-fields.ts";

test("the route form has a field for every key of a route", () => {
  const keys = Object.keys(routeSchema.keys);
  const missing = keys.filter((key) => !ROUTE_FIELDS.some((field) => field.key === key));
  expect(missing).toEqual(["host", "regex", "glob", "default"]);
});

test.each<Fields>([
  { host: ["a.test", "b.test"], to: 8443, health: { path: "/", fall: 2 }, future: 1 },
  { default: "nameless", action: "drop", enabled: true },
  { listeners: "raw", to: ["a:1"], health: false, balance: "round_robin" },
  { host: "a.test", to: "a:1", via: ["site:home", "site:office"] },
  { host: "a.test", to: ["site:home/a:1", "b:2"] },
])("an untouched form gives back %j", (fields) => {
  expect(routeFields(fields, routeTexts(fields))).toEqual(fields);
});

test("changing the kind of match, or the probes, replaces their keys", () => {
  const fields = { host: "a.test", to: 1, health: { path: "/" } };
  const change = (texts: object) => routeFields(fields, { ...routeTexts(fields), ...texts });
  expect(change({ match: "glob" })).toEqual({ glob: "a.test", to: 1, health: { path: "/" } });
  expect(change({ match: "default", health: "no", "health.path": "" })).toEqual({
    default: true,
    to: 1,
    health: false,
  });
  expect(change({ "health.path": "" })).toEqual({ host: "a.test", to: 1 });
});

test.each([
  ["site:home", "site:home"],
  ["site:home, site:office site:shed", ["site:home", "site:office", "site:shed"]],
  ["socks5://me:a,site:b@proxy:1080", "socks5://me:a,site:b@proxy:1080"],
])("a via typed as %s is saved as %j", (typed, via) => {
  const fields = { host: "a.test", to: 1, via: ["site:a", "site:b"] };
  expect(routeFields(fields, { ...routeTexts(fields), via: typed })).toEqual({ ...fields, via });
});
