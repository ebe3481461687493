import { expect, test } from "bun:test";
import {
  applyPage,
  firstVisible,
  moveBy,
  NO_SELECTION,
  selectedRow,
} from "../../src/tui/geometry/selection.ts";

const NOW = 1000;
const page = (keys, offset = 0, total = offset + keys.length) => ({
  rows: Array.from(keys, (key) => ({ key })),
  offset,
  total,
});
const at = (index, rows) => moveBy(applyPage(NO_SELECTION, rows, false, 0), index, 3);

test.each([
  ["nothing moves", "abc", 1, false, "b", 0],
  ["a row is added at the end", "abcd", 1, false, "b", 0],
  ["its row moves", "cab", 1, false, "b", NOW],
  ["the top row of a still list is overtaken", "bac", 0, false, "a", NOW],
  ["its row goes", "ac", 1, false, "c", NOW],
  ["the top row of a live list is overtaken", "bac", 0, true, "b", NOW + 250],
])("the selection when %s", (_, keys, index, sticksToTop, key, settledAt) => {
  const selection = applyPage(at(index, page("abc")), page(keys), sticksToTop, NOW);
  expect([selectedRow(selection).key, selection.settledAt]).toEqual([key, settledAt]);
});

test("beyond the rows that are held, no row is selected until the next page comes", () => {
  const waiting = at(Number.POSITIVE_INFINITY, page("abc", 0, 26));
  expect(selectedRow(waiting)).toBeUndefined();
  const arrived = applyPage(waiting, page("vwxyz", 21), false, NOW);
  expect([selectedRow(arrived).key, firstVisible(arrived, 3)]).toEqual(["z", 23]);
});
