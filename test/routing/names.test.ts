import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { normalizeName, readServerName } from "../../src/address/name.ts";

test.each([
  ["App.Example.COM.", "app.example.com"],
  ["BÜCHER.example", "xn--bcher-kva.example"],
  ["例え。テスト。", "xn--r8jz45g.xn--zckzah"],
  ["_srv.a-b.test", "_srv.a-b.test"],
  ["2001:DB8:0::1", "2001:db8::1"],
])("%s is compared as %s", (text, name) => {
  expect(normalizeName(text)).toBe(name);
});

test.each([
  "",
  ".",
  "a..b",
  ".a",
  "a b",
  "a\n",
  "ü/x.test",
  "a\0.test",
  "*.test",
  "a".repeat(64),
  "a.".repeat(128),
])("%j is not a name", (text) => {
  expect(normalizeName(text)).toBeUndefined();
});

test("a name that is taken as sent keeps its port, and a zone never comes from the network", () => {
  expect([readServerName("App.test.:443", false), readServerName("App.test.:443", true)]).toEqual([
    "app.test",
    "App.test.:443",
  ]);
  for (const sent of ["fe80::1%eth0", "[fe80::1%eth0]:443", "[\x1b]:1", ":443"])
    expect(readServerName(sent, true)).toBeUndefined();
});

test("whatever comes in, a name that comes out is plain and final", () => {
  fc.assert(
    fc.property(
      fc.string({
        unit: fc.oneof(
          fc.constantFrom(..."aZ.ü。／\x1b:"),
          fc.string({ unit: "binary", minLength: 1, maxLength: 1 }),
        ),
      }),
      (text) => {
        const name = normalizeName(text);
        fc.pre(name !== undefined);
        expect(name).toMatch(/^[a-z0-9_.:-]+$/);
        expect(normalizeName(name)).toBe(name);
      },
    ),
    { seed: 1, numRuns: 200 },
  );
});
