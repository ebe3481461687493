// Cells and columns that several views have.
import type { ReactNode } from "react";
import type { BackendState, Hit, RouteRow, Traffic } from "../../control/messages.ts";
import { isBlock, isFailure } from "../../model/close-reason.ts";
import { formatClock, formatCount, formatRate, formatSince, words } from "../../text/figures.ts";
import { type Column, DASH, Text, type Tone } from "../components/index.ts";

type StateName = BackendState | RouteRow["health"] | "disabled" | "block" | "drop";

const STATES: Record<StateName, [text: string, tone: Tone]> = {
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

export function State({ state }: { state: StateName }): ReactNode {
  const [text, tone] = STATES[state];
  return <Text tone={tone}>{text}</Text>;
}

export function Count({ value, tone }: { value: number; tone?: Tone }): ReactNode {
  return <Text tone={value > 0 ? tone : "dim"}>{formatCount(value)}</Text>;
}

export function Rate({ value, tone }: { value: number; tone?: Tone }): ReactNode {
  return value >= 0.5 ? <Text tone={tone}>{formatRate(value)}</Text> : DASH;
}

export function Outcome({ hit: { outcome, backend } }: { hit: Hit }): ReactNode {
  if (outcome === "forwarded")
    return (
      <>
        <Text tone="good">→ </Text>
        <Text tone="dim">{backend}</Text>
      </>
    );
  if (isBlock(outcome)) return <Text>○ {outcome}</Text>;
  if (isFailure(outcome)) return <Text tone="bad">✕ {words(outcome)}</Text>;
  return <Text tone="warn">▲ {words(outcome)}</Text>;
}

export const TIME: Column<{ time: number }> = {
  title: "TIME",
  width: 8,
  sort: "time",
  cell: ({ time }) => <Text tone="dim">{formatClock(time)}</Text>,
};

export const NAME: Column<{ name: string | null }> = {
  title: "NAME",
  width: 18,
  grow: 2,
  max: 44,
  kind: "name",
  sort: "name",
  cell: ({ name }) => name ?? <Text tone="dim">(no name)</Text>,
};

export const CLIENT: Column<{ client: string }> = {
  title: "CLIENT",
  width: 15,
  grow: 1,
  max: 28,
  kind: "name",
  sort: "client",
  cell: ({ client }) => client,
};

export const SEEN: Column<{ last_seen: number }> = {
  title: "SEEN",
  width: 10,
  kind: "number",
  cell: ({ last_seen }) => `${formatSince(last_seen)} ago`,
};

const COUNT = { width: 5, kind: "number" } as const;
const RATE = { width: 9, kind: "number" } as const;

export const TRAFFIC = {
  hits: { ...COUNT, title: "HITS", sort: "hits", cell: (row) => <Count value={row.connections} /> },
  open: { ...COUNT, title: "OPEN", sort: "active", cell: (row) => <Count value={row.active} /> },
  rate: { ...RATE, title: "RATE", sort: "rate", cell: (row) => <Rate value={row.down_rate + row.up_rate} /> },
  down: { ...RATE, title: "DOWN", cell: (row) => <Rate value={row.down_rate} tone="down" /> },
  up: { ...RATE, title: "UP", cell: (row) => <Rate value={row.up_rate} tone="up" /> },
  blocked: { ...COUNT, title: "BLKD", sort: "blocked", cell: (row) => <Count value={row.blocked ?? 0} /> },
  errors: {
    ...COUNT,
    title: "ERRS",
    sort: "errors",
    cell: ({ failures, refused, blocked = 0 }) => (
      <Count value={failures + refused - blocked} tone={failures > 0 ? "bad" : "warn"} />
    ),
  },
} satisfies Record<string, Column<Traffic>>;
