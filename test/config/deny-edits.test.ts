import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { edited } from "./files.ts";
import { styledFile } from "./styles.ts";

const deny = (address, denied = true) => ({ op: "deny", address, denied }) as const;

test.each([
  ["routes: [] # mine\n", "routes: [] # mine\ndeny: [192.0.2.1]\n"],
  ["Deny: private\nroutes: []\n", "Deny: [private, 192.0.2.1]\nroutes: []\n"],
  ["deny:\n  - ::1 # why\nroutes: []\n", "deny:\n  - ::1 # why\n  - 192.0.2.1\nroutes: []\n"],
  ["deny: []\r\nroutes: []\r\n", "deny: [192.0.2.1]\r\nroutes: []\r\n"],
  ['{"routes": []}', '{"routes": [], "deny": ["192.0.2.1"]}'],
])("denying a client turns %j into %j", (before, after) => {
  const { text, config } = edited(before, deny("192.0.2.1"));
  expect(text).toBe(after);
  expect(config.listeners[0].access.deny.at(-1).text).toBe("192.0.2.1");
});

test("a denial that would change nothing, or names no address, is refused", () => {
  expect(() => edited("deny: ::1\nroutes: []", deny("::1"))).toThrow("::1 is already in deny");
  expect(() => edited("routes: []", deny("::1", false))).toThrow("::1 is not in deny");
  expect(() => edited("routes: []", deny("a.test"))).toThrow('"a.test" is not an IP or a range');
});

test("in a file of any style, undoing gives back its bytes, and lifting its meaning", () => {
  fc.assert(
    fc.property(styledFile(), ({ bytes }) => {
      const first = edited(bytes, deny("2001:db8::/64"));
      expect(edited(first.bytes, first.undo).bytes).toEqual(Buffer.from(bytes));
      const second = edited(edited(first.bytes, deny("::1")).bytes, deny("2001:db8::/64", false));
      expect(second.config.deny.map(({ text }) => text)).toEqual(["::1"]);
      expect(edited(second.bytes, deny("::1", false)).config.deny).toBeUndefined();
    }),
    { seed: 1, numRuns: 40 },
  );
});
