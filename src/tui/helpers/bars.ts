import { clamp } from "./clamp.ts";

const BARS = " ▁▂▃▄▅▆▇█";
const STEPS = BARS.length - 1;
/** Keeps a sparkline clear of the one above. */
const SPARK_REACH = 0.75;

/** Rows of text with one bar a value, the newest at the right, scaled to the highest that is shown. */
export function drawBars(values: number[], width: number, height: number, reach = 1): string[] {
  const shown = values.slice(-width);
  const peak = Math.max(...shown, Number.MIN_VALUE);
  const levels = shown.map((value) => Math.ceil((value / peak) * height * STEPS * reach));
  return Array.from({ length: height }, (_, row) => {
    const floor = (height - 1 - row) * STEPS;
    const bars = levels.map((level) => BARS[clamp(level - floor, 0, STEPS)]);
    return bars.join("").padStart(width);
  });
}

export function sparkline(values: number[], width: number): string {
  return drawBars(values, width, 1, SPARK_REACH).join("");
}
