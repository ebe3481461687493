import type { ReactNode } from "react";
import type { DnsOutcome, DnsQueryRow } from "../../dns/server/activity.ts";
import { formatCount, formatLatency } from "../../text/format.ts";
import { type Column, List, type Size, Text, type Tone } from "../components/index.ts";
import { useRouter } from "../hooks/index.ts";
import { COLUMN } from "./columns.tsx";

const TONES: Record<DnsOutcome, Tone> = {
  redirected: "good",
  relayed: "plain",
  dropped: "plain",
  refused: "warn",
  failed: "bad",
};

const COLUMNS: Column<DnsQueryRow>[] = [
  COLUMN.time,
  { ...COLUMN.client, priority: 2 },
  { ...COLUMN.name, grow: 3, max: 60 },
  { title: "TYPE", width: 5, cell: ({ type }) => type },
  { title: "OUTCOME", width: 10, cell: ({ outcome }) => <Text tone={TONES[outcome]}>{outcome}</Text> },
  { title: "ANSWER", width: 15, grow: 2, priority: 1, cell: ({ answer }) => answer },
  { title: "TOOK", width: 7, kind: "number", priority: 3, cell: (row) => formatLatency(row.duration_ms) },
];

export function DnsView(size: Size): ReactNode {
  const { call, status } = useRouter();
  const counts = Object.entries(status?.dns ?? {}).filter(([, amount]) => amount > 0);
  const summary = counts.map(([outcome, amount]) => `${formatCount(amount)} ${outcome}`).join(" · ");
  return (
    <List
      title="DNS queries"
      columns={COLUMNS}
      orders={{ time: "desc" }}
      sticksToTop
      fetch={(query) => call("dns_queries", query)}
      emptyText="No queries yet."
      footer={() => summary}
      {...size}
    />
  );
}
