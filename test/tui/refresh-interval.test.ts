import { expect, test } from "bun:test";
import { refreshInterval } from "../../src/tui/hooks/use-refresh-interval.ts";

test.each([
  ["a cheap refresh comes every second", 120 * 36, 25, 1000],
  ["a small screen has no smaller budget", 60 * 15, 30, 1000],
  ["a costly one waits until it takes under 4% of a core", 120 * 36, 54, 1500],
  ["a large screen may take twice that", 200 * 50, 108, 1500],
  ["a larger one sends no more, however cheap", 400 * 50, 10, 2000],
  ["the slowest machine still shows life", 80 * 24, 900, 3000],
])("%s", (_, cells, cpuMs, interval) => {
  expect(refreshInterval(cells, cpuMs)).toBeCloseTo(interval);
});
