import type { DnsOutcome, DnsQueryRow } from "../../control/messages.ts";
import { formatCount, formatLatency } from "../../text/figures.ts";
import { span, type Tone } from "../draw/line.ts";
import type { Ui, View } from "../ui.ts";
import { TIME } from "./cells.ts";
import { ListView } from "./list-view.ts";

const TONES: Record<DnsOutcome, Tone> = {
  redirected: "good",
  relayed: "plain",
  dropped: "warn",
  refused: "warn",
  failed: "bad",
};

export function dnsView(ui: Ui): View {
  return new ListView<DnsQueryRow, "time">(ui, {
    title: "DNS queries",
    follows: true,
    orders: [["time", "descending"]],
    columns: [
      TIME,
      { title: "CLIENT", width: 15, grow: 1, max: 26, kind: "name", shed: 2, cell: ({ client }) => client },
      { title: "NAME", width: 18, grow: 3, max: 60, kind: "name", cell: ({ name }) => name },
      { title: "TYPE", width: 5, cell: ({ type }) => type },
      { title: "OUTCOME", width: 10, cell: ({ outcome }) => [span(outcome, TONES[outcome])] },
      { title: "ANSWER", width: 15, grow: 2, shed: 1, cell: ({ answer }) => answer },
      {
        title: "TOOK",
        width: 7,
        kind: "number",
        shed: 3,
        cell: ({ duration_ms }) => formatLatency(duration_ms),
      },
    ],
    fetch: (query) => ui.call("dns_queries", query),
    empty: "No queries yet.",
    foot() {
      const counts = Object.entries(ui.status?.dns ?? {}).filter(([, amount]) => amount > 0);
      return [
        span(counts.map(([outcome, amount]) => `${formatCount(amount)} ${outcome}`).join(" · "), "dim"),
      ];
    },
  });
}
