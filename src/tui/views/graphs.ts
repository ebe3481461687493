import type { History } from "../../control/messages.ts";
import { formatFrequency, formatRate } from "../../text/figures.ts";
import { graph } from "../draw/graph.ts";
import { beside, box, inside } from "../draw/layout.ts";
import { type Line, type Size, span, type Tone } from "../draw/line.ts";

export const NO_HISTORY: History = { connections: [], up: [], down: [] };

/** Bytes in each direction and new connections, side by side, one bar a second. */
export function drawGraphs(history: History, { width, height }: Size): Line[] {
  const third = Math.floor(width / 3);
  const panel = (
    title: string,
    values: number[],
    format: (value: number) => string,
    tone: Tone,
    size: Size,
  ): Line[] => {
    const room = inside(size);
    const peak = Math.max(0, ...values.slice(-room.width));
    const labels = {
      title: [span(title, tone), span(` ${format(values.at(-1) ?? 0)}`, "bold")],
      foot: peak > 0 ? [span(`peak ${format(peak)}`, "dim")] : [],
    };
    return box(labels, graph(values, room, tone), size);
  };
  const size = { width: third, height };
  const [down, up] = third < 22 ? ["↓", "↑"] : ["↓ Down", "↑ Up"];
  return beside([
    panel(down, history.down, formatRate, "down", { width: width - 2 * third, height }),
    panel(up, history.up, formatRate, "up", size),
    panel("New", history.connections, (rate) => `${formatFrequency(rate)}/s`, "good", size),
  ]);
}
