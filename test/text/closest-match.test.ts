import { expect, test } from "bun:test";
import { closestMatch } from "../../src/text/closest-match.ts";

test.each([
  ["swapped letters are one edit", "hots", "host"],
  ["case is ignored", "HOST", "host"],
  ["the first of equally close words wins", "most", "host"],
  ["a closer word beats an earlier one", "listenerz", "listeners"],
  ["a prefix is completed", "band", "bandwidth"],
  ["a short word allows only one edit", "hxxt", undefined],
])("%s", (_, word, suggestion) => {
  expect(closestMatch(word, ["host", "post", "listens", "listeners", "bandwidth"])).toBe(suggestion);
});
