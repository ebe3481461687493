// Cells and columns that several views have.
import type { BackendState, Hit, RouteRow, Traffic } from "../../control/messages.ts";
import { isFailure } from "../../protocol/close-reason.ts";
import { formatClock, formatCount, formatRate, words } from "../../text/figures.ts";
import { type Line, span, type Tone } from "../draw/line.ts";
import type { Column } from "../draw/table.ts";

type State = BackendState | RouteRow["health"] | "disabled" | "block" | "drop";

const STATES: Record<State, [text: string, tone: Tone]> = {
  up: ["● up", "good"],
  down: ["✕ down", "bad"],
  degraded: ["◐ partial", "warn"],
  drained: ["◐ drained", "warn"],
  unknown: ["◐ probing", "warn"],
  unchecked: ["○ unknown", "dim"],
  disabled: ["○ off", "dim"],
  block: ["○ block", "plain"],
  drop: ["○ drop", "plain"],
};

export const STATE_WIDTH = 9;
export const NONE: Line = [span("–", "dim")];

export function stateCell(state: State): Line {
  return [span(...STATES[state])];
}

export function nameCell(name: string | null): Line {
  return [name === null ? span("(no name)", "dim") : span(name)];
}

export function countCell(value: number, tone: Tone = "plain"): Line {
  return [span(formatCount(value), value > 0 ? tone : "dim")];
}

export function rateCell(rate: number, tone: Tone = "plain"): Line {
  return rate >= 0.5 ? [span(formatRate(rate), tone)] : NONE;
}

export function outcomeCell({ outcome, backend }: Hit): Line {
  if (outcome === "forwarded") return [span("→ ", "good"), span(backend ?? "", "dim")];
  return [isFailure(outcome) ? span(`✕ ${words(outcome)}`, "bad") : span(`▲ ${words(outcome)}`, "warn")];
}

export const TIME: Column<{ time: number }> = {
  title: "TIME",
  width: 8,
  sort: "time",
  cell: ({ time }) => [span(formatClock(time), "dim")],
};

export const TRAFFIC = {
  hits: { title: "HITS", width: 5, kind: "number", sort: "hits", cell: (row) => countCell(row.connections) },
  open: { title: "OPEN", width: 5, kind: "number", sort: "active", cell: (row) => countCell(row.active) },
  rate: {
    title: "RATE",
    width: 9,
    kind: "number",
    sort: "rate",
    cell: (row) => rateCell(row.down_rate + row.up_rate),
  },
  down: { title: "DOWN", width: 9, kind: "number", cell: (row) => rateCell(row.down_rate, "down") },
  up: { title: "UP", width: 9, kind: "number", cell: (row) => rateCell(row.up_rate, "up") },
  errors: {
    title: "ERRS",
    width: 5,
    kind: "number",
    sort: "errors",
    cell: ({ failures, refused }) => countCell(failures + refused, failures > 0 ? "bad" : "warn"),
  },
} satisfies Record<string, Column<Traffic>>;
