import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { maskPassword } from "../../src/tui/components/text-input.tsx";
import { toKeys } from "../../src/tui/keys/keystroke.ts";
import { createLine, editLine, graphemes } from "../../src/tui/keys/line-editor.ts";

const typed = (input) => toKeys(input, {});
const left = toKeys("", { leftArrow: true });
const backspace = toKeys("", { backspace: true });

test.each([
  ["ab\t1 \r\n", {}, "a b tab 1 space enter"],
  ["a\x17", {}, "a ctrl-w"],
  ["", { tab: true, shift: true }, "shift-tab"],
  ["", { leftArrow: true, ctrl: true }, "ctrl-left"],
  ["b", { meta: true }, "alt-b"],
  ["2", { meta: true }, "escape 2"],
])("the input %j with %j is the keys %s", (input, flags, names) => {
  expect(toKeys(input, flags).map(({ name }) => name)).toEqual(names.split(" "));
});

test.each([
  ["a.com", typed("a.test\x17com")],
  ["abcd", typed("bc\x01a\x05d")],
  ["a", [...typed("abc"), ...left, ...left, ...typed("\x0b")]],
  ["a", [...typed("ae\u0301"), ...backspace]],
  ["a b", [{ name: "paste", text: " a\r\nb\x07\n" }]],
])("editing leaves %j", (text, keys) => {
  expect(keys.reduce(editLine, createLine("")).text).toBe(text);
});

test("the cursor stays within the line", () => {
  const key = fc.constantFrom(...typed("a語\u0301 .\x01\x04\x05\x0b\x15\x17"), ...left, ...backspace);
  const isWithin = (keys) => {
    const { text, cursor } = keys.reduce(editLine, createLine(""));
    return cursor >= 0 && cursor <= graphemes(text).length;
  };
  fc.assert(fc.property(fc.array(key, { maxLength: 40, size: "max" }), isWithin), { seed: 1 });
});

test.each([
  ["http://me:secret", "http://me:******"],
  ["http://me:se@ret@proxy:1080", "http://me:******@proxy:1080"],
  ["http://proxy:1080", "http://proxy:1080"],
])("%s is shown as %s while it is typed", (text, shown) => {
  expect(maskPassword(text)).toBe(shown);
});
