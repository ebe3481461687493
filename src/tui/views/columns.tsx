// The cells and columns that several views share.

import type { ReactNode } from "react";
import type { BackendState, LinkRow, RouteRow, Traffic } from "../../control/messages.ts";
import { isBlockReason, isFailureReason } from "../../model/close-reason.ts";
import type { ConnectionSample } from "../../telemetry/traffic/samples.ts";
import {
  formatByteRate,
  formatCount,
  formatSince,
  formatTimeOfDay,
  humanizeCode,
} from "../../text/format.ts";
import { type Column, DASH, Text, type Tone } from "../components/index.ts";

type StateName = BackendState | LinkRow["state"] | RouteRow["health"] | "disabled" | "block" | "drop";

const STATES: Record<StateName, [text: string, tone: Tone]> = {
  up: ["● up", "good"],
  down: ["✕ down", "bad"],
  degraded: ["◐ partial", "warn"],
  drained: ["◐ drained", "warn"],
  upgrading: ["◐ upgrade", "warn"],
  unknown: ["◐ probing", "warn"],
  unchecked: ["○ unknown", "dim"],
  disabled: ["○ off", "dim"],
  block: ["○ block", "plain"],
  drop: ["○ drop", "plain"],
};

const COUNT = { width: 5, kind: "number" } as const;
const RATE = { width: 9, kind: "number" } as const;

export function StateCell({ state }: { state: StateName }): ReactNode {
  const [text, tone] = STATES[state];
  return <Text tone={tone}>{text}</Text>;
}

function CountCell({ value, tone }: { value: number; tone?: Tone }): ReactNode {
  return <Text tone={value > 0 ? tone : "dim"}>{formatCount(value)}</Text>;
}

export function RateCell({ value, tone }: { value: number; tone?: Tone }): ReactNode {
  return value >= 0.5 ? <Text tone={tone}>{formatByteRate(value)}</Text> : DASH;
}

export function OutcomeCell({ hit: { outcome, backend } }: { hit: ConnectionSample }): ReactNode {
  if (outcome === "forwarded")
    return (
      <>
        <Text tone="good">→ </Text>
        <Text tone="dim">{backend}</Text>
      </>
    );
  if (isBlockReason(outcome)) return <Text>○ {outcome}</Text>;
  if (isFailureReason(outcome)) return <Text tone="bad">✕ {humanizeCode(outcome)}</Text>;
  return <Text tone="warn">▲ {humanizeCode(outcome)}</Text>;
}

/** The field's name is also the column's sort key. */
export function countColumn<Field extends string>(
  title: string,
  field: Field,
  tone?: Tone,
): Column<{ [F in Field]?: number }> {
  return { ...COUNT, title, sort: field, cell: (row) => <CountCell value={row[field] ?? 0} tone={tone} /> };
}

export const COLUMN = {
  time: {
    title: "TIME",
    width: 8,
    sort: "time",
    cell: (row: { time: number }) => <Text tone="dim">{formatTimeOfDay(row.time)}</Text>,
  },
  name: {
    title: "NAME",
    width: 18,
    grow: 2,
    max: 44,
    kind: "name",
    sort: "name",
    cell: (row: { name: string | null }) => row.name ?? <Text tone="dim">(no name)</Text>,
  },
  client: {
    title: "CLIENT",
    width: 15,
    grow: 1,
    max: 28,
    kind: "name",
    sort: "client",
    cell: (row: { client: string }) => row.client,
  },
  seen: {
    title: "SEEN",
    width: 10,
    kind: "number",
    cell: (row: { last_seen: number }) => `${formatSince(row.last_seen)} ago`,
  },
  state: { title: "STATE", width: 9 },
  hits: { ...countColumn("HITS", "connections"), sort: "hits" },
  open: countColumn("OPEN", "active"),
  blocked: countColumn("BLKD", "blocked"),
  errors: {
    ...COUNT,
    title: "ERRS",
    sort: "errors",
    cell: ({ failures, refused, blocked = 0 }: Traffic) => (
      <CountCell value={failures + refused - blocked} tone={failures > 0 ? "bad" : "warn"} />
    ),
  },
  rate: {
    ...RATE,
    title: "RATE",
    sort: "rate",
    cell: (row: Traffic) => <RateCell value={row.down_rate + row.up_rate} />,
  },
  down: { ...RATE, title: "DOWN", cell: (row: Traffic) => <RateCell value={row.down_rate} tone="down" /> },
  up: { ...RATE, title: "UP", cell: (row: Traffic) => <RateCell value={row.up_rate} tone="up" /> },
} as const;
