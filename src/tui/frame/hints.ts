import { type Binding, keyLabel } from "../bindings.ts";
import { gap, joinLines, type Line, lineWidth, span } from "../draw/line.ts";

/** The way out and the way to the other keys, which stay however narrow the screen is. */
const KEPT = ["?", "q", "escape"];

export function drawHints(bindings: Binding[], width: number): Line {
  const shown = bindings.filter(({ hint }) => hint);
  for (;;) {
    const hints = shown.map(({ keys: [key = ""], label, hint }) => [
      span(label ?? keyLabel(key), "accent"),
      span(` ${hint}`),
    ]);
    const line = [gap(1), ...joinLines(hints, gap(2))];
    const last = shown.findLastIndex(({ keys: [key = ""] }) => !KEPT.includes(key));
    if (lineWidth(line) <= width || last < 0) return line;
    shown.splice(last, 1);
  }
}
