import { clamp } from "./clamp.ts";

const BARS = " ▁▂▃▄▅▆▇█";
const STEPS = BARS.length - 1;
/** Leaves a gap between the sparklines of adjacent rows. */
const SPARKLINE_SCALE = 0.75;

/** Draws a bar for each of the last `width` values, scaled to the highest. Returns the rows from the top down. */
export function drawBars(values: number[], width: number, height: number, scale = 1): string[] {
  const shown = values.slice(-width);
  const peak = Math.max(...shown, Number.MIN_VALUE);
  const levels = shown.map((value) => Math.ceil((value / peak) * height * STEPS * scale));
  return Array.from({ length: height }, (_, row) => {
    const floor = (height - 1 - row) * STEPS;
    const bars = levels.map((level) => BARS[clamp(level - floor, 0, STEPS)]);
    return bars.join("").padStart(width);
  });
}

export function sparkline(values: number[], width: number): string {
  return drawBars(values, width, 1, SPARKLINE_SCALE).join("");
}
