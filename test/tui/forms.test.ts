import { expect, test } from "bun:test";
import * as fc from "fast-check";
import type { Fields } from "../../src/config/edit/edit.ts";
import { routeSchema } from "../../src/config/schema/file.ts";
import { lineWidth } from "../../src/tui/draw/line.ts";
import { LineEditor } from "../../src/tui/forms/line-editor.ts";
import { ROUTE_FIELDS, routeFields, routeTexts } from "../../src/tui/forms/route-fields.ts";
import { KeyDecoder } from "../../src/tui/terminal/keys.ts";

function typed(input: string): LineEditor {
  const editor = new LineEditor();
  for (const key of new KeyDecoder().push(input)) editor.type(key);
  return editor;
}

test("the route form has a field for every key of a route", () => {
  const keys = Object.keys((routeSchema as unknown as { shape: object }).shape);
  const missing = keys.filter((key) => !ROUTE_FIELDS.some((field) => field.key === key));
  expect(missing).toEqual(["host", "regex", "glob", "default"]);
});

test.each<Fields>([
  { host: ["a.test", "b.test"], to: 8443, health: { path: "/", fall: 2 }, future: 1 },
  { default: "nameless", action: "drop", enabled: true },
  { listeners: "raw", to: ["a:1"], health: false, balance: "round_robin" },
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
  ["a.test\x17com", "a.com"],
  ["bc\x01a\x05d", "abcd"],
  ["abc\x1b[D\x1b[D\x0b", "a"],
  ["ae\u0301\x7f", "a"],
  ["\x1b[200~ a\r\nb\x07\n\x1b[201~", "a b"],
])("typing %j leaves %j", (input, text) => {
  expect(typed(input).text).toBe(text);
});

test("a password is masked while it is being typed", () => {
  expect(typed("http://me:secret").draw(40, false)[0]?.text).toBe("http://me:******");
});

test("keys decode the same however they are split, and the editor keeps its width", () => {
  const key = fc.constantFrom(
    "a",
    "語",
    "\t",
    "\x7f",
    "\x17",
    "\x1b[D",
    "\x1bOH",
    "\x1b[3~",
    "\x1b[200~x y\x1b[201~",
  );
  fc.assert(
    fc.property(
      fc.array(key, { maxLength: 40 }),
      fc.nat(),
      fc.integer({ min: 4, max: 30 }),
      (keys, cut, width) => {
        const input = keys.join("");
        const [at, decoder] = [cut % (input.length + 1), new KeyDecoder()];
        expect([...decoder.push(input.slice(0, at)), ...decoder.push(input.slice(at))]).toEqual(
          new KeyDecoder().push(input),
        );
        expect(lineWidth(typed(input).draw(width, true))).toBe(width);
      },
    ),
    { seed: 1 },
  );
});
