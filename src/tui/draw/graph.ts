import { clamp } from "./layout.ts";
import { type Line, type Size, span, type Tone } from "./line.ts";

const BARS = " ▁▂▃▄▅▆▇█";
const STEPS = BARS.length - 1;

/** One bar a value, the newest at the right, scaled to the highest that is shown. */
export function graph(values: number[], { width, height }: Size, tone: Tone): Line[] {
  const shown = values.slice(-width);
  const peak = Math.max(...shown, Number.MIN_VALUE);
  const levels = shown.map((value) => Math.ceil((value / peak) * height * STEPS));
  return Array.from({ length: height }, (_, row) => {
    const floor = (height - 1 - row) * STEPS;
    const bars = levels.map((level) => BARS[clamp(level - floor, 0, STEPS)]).join("");
    return [span(bars.padStart(width), tone)];
  });
}

export function sparkline(values: number[], width: number, tone: Tone): Line {
  return graph(values, { width, height: 1 }, tone)[0] ?? [];
}
