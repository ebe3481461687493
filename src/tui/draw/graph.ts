import { clamp } from "./layout.ts";
import { type Line, retone, type Size, span, type Tone } from "./line.ts";

const BARS = " ▁▂▃▄▅▆▇█";
const STEPS = BARS.length - 1;
/** Keeps a sparkline clear of the one above. */
const SPARK_REACH = 0.75;

/** One bar a value, the newest at the right, scaled to the highest that is shown. */
export function graph(values: number[], { width, height }: Size, tone: Tone, reach = 1): Line[] {
  const shown = values.slice(-width);
  const peak = Math.max(...shown, Number.MIN_VALUE);
  const levels = shown.map((value) => Math.ceil((value / peak) * height * STEPS * reach));
  return Array.from({ length: height }, (_, row) => {
    const floor = (height - 1 - row) * STEPS;
    const bars = levels.map((level) => BARS[clamp(level - floor, 0, STEPS)]).join("");
    return [span(bars.padStart(width), tone)];
  });
}

/** Inverse bars would read upside down, so a line that ends in some keeps them as they are. */
export function highlight(line: Line): Line {
  const bars = line.findIndex(({ text }) => /[▁-█]/.test(text));
  return bars < 0
    ? retone(line, "selected")
    : [...retone(line.slice(0, bars), "selected"), ...line.slice(bars)];
}

export function sparkline(values: number[], width: number, tone: Tone): Line {
  return graph(values, { width, height: 1 }, tone, SPARK_REACH)[0] ?? [];
}
