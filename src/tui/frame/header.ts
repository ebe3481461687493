import type { Status } from "../../control/messages.ts";
import { count } from "../../text/count.ts";
import { formatCount, formatFrequency, formatRate, formatSince } from "../../text/figures.ts";
import { fit, gap, joinLines, type Line, lineWidth, span } from "../draw/line.ts";

/** `silent`: connected, but not answering. */
export type Contact = "connecting" | "live" | "silent" | "away";

export interface TabTitle {
  title: string;
  short?: string;
}

interface TabBar {
  tabs: TabTitle[];
  tab: number;
  paused: boolean;
  readOnly: boolean;
}

export function drawHeader(status: Status | undefined, contact: Contact, width: number): Line {
  const name = [span(" sni-edge ", "accent"), ...stateOf(status, contact)];
  if (!status || contact === "away") return name;
  const { traffic, backends } = status;
  const figure = (value: string, unit: string): Line => [span(value, "bold"), span(` ${unit}`, "dim")];
  const trouble = backends.down > 0 ? [[span(`✕ ${backends.down} down`, "bad")]] : [];
  const details = [
    [span(count(status.routes, "route"))],
    [span(`up ${formatSince(status.started_at)}`, "dim")],
    [span(status.listeners.map(({ address }) => address).join(" "), "dim")],
  ];
  const totals = [
    [span("↓ ", "down"), span(formatRate(traffic.down_rate).padEnd(9), "bold")],
    [span("↑ ", "up"), span(formatRate(traffic.up_rate).padEnd(9), "bold")],
    figure(formatCount(traffic.active).padStart(3), "open"),
    figure(formatFrequency(traffic.connection_rate).padStart(3), "new/s"),
  ];
  for (;;) {
    const left = joinLines([name, ...trouble, ...details], gap(2));
    const right = [...joinLines(totals, gap(1)), gap(1)];
    const room = width - lineWidth(left) - lineWidth(right);
    if (room >= 2 || !(details.pop() ?? totals.pop())) return [...left, gap(room), ...right];
  }
}

function stateOf(status: Status | undefined, contact: Contact): Line {
  if (contact === "away") return [span("✕ disconnected", "bad")];
  if (contact === "silent") return [span("◐ not answering", "warn")];
  if (!status) return [span("◐ connecting", "warn")];
  return [status.state === "running" ? span("● running", "good") : span(`◐ ${status.state}`, "warn")];
}

/** Names shorten on a narrow screen, until only the current one is left. */
export function drawTabs({ tabs, tab, paused, readOnly }: TabBar, width: number): Line {
  const flags = [
    ...(paused ? [span(" paused ", "warn")] : []),
    ...(readOnly ? [span(" read-only ", "warn")] : []),
  ];
  const bar = (name: (tab: TabTitle) => string, padding: string): Line =>
    tabs.flatMap((other, index) =>
      index === tab
        ? [span(` ${index + 1} ${other.title} `, "selected")]
        : [
            span(`${index === 0 || index === tab + 1 ? " " : padding}${index + 1}`, "accent"),
            span(` ${name(other)}`.trimEnd() + (index === tab - 1 ? " " : "")),
          ],
    );
  const room = width - lineWidth(flags);
  const shorter = ({ title, short }: TabTitle): string => short ?? title;
  const bars = [
    bar(({ title }) => title, "  "),
    bar(shorter, "  "),
    bar(shorter, " "),
    bar(({ title }) => title.slice(0, 3), " "),
  ];
  return [...fit(bars.find((line) => lineWidth(line) <= room) ?? bar(() => "", "  "), room), ...flags];
}
