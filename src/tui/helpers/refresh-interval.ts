import { clamp } from "./clamp.ts";

// Milliseconds.
const SHORTEST = 1000;
const LONGEST = 3000;
/** A screen of this many cells may take 8% of a core, and a smaller one down to half of that. */
const FULL_CELLS = 200 * 50;
const FULL_SHARE = 0.08;
/** The cost varies, so the aim is a little under the budget. */
const MARGIN = 0.9;

/** A second, unless a refresh takes too much CPU for that, or the screen is so large that it sends too much. */
export function refreshInterval(cells: number, cpuMs: number): number {
  const size = cells / FULL_CELLS;
  const share = clamp(size, 0.5, 1) * FULL_SHARE * MARGIN;
  return clamp(Math.max(size * SHORTEST, cpuMs / share), SHORTEST, LONGEST);
}
