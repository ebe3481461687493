import type { Status } from "../../control/messages.ts";
import { count } from "../../text/count.ts";
import { formatCount, formatFrequency, formatRate, formatSince } from "../../text/figures.ts";
import { gap, joinLines, type Line, lineWidth, span } from "../draw/line.ts";

/** `silent`: connected, but not answering. */
export type Contact = "connecting" | "live" | "silent" | "away";

export interface TabTitle {
  title: string;
  short?: string;
}

export interface Condition {
  status: Status | undefined;
  contact: Contact;
  paused: boolean;
  readOnly: boolean;
}

const WORDY = 90;

export function drawHeader({ status, contact, paused, readOnly }: Condition, width: number): Line {
  const name = [
    span(" sni-edge ", "accent"),
    ...stateOf(status, contact),
    span(`${paused ? "  view paused" : ""}${readOnly ? "  read-only" : ""}`, "warn"),
  ];
  if (!status || contact === "away") return name;
  const { traffic, backends } = status;
  const figure = (value: string, unit: string): Line => [span(value, "bold"), span(` ${unit}`, "dim")];
  const down = width < WORDY ? backends.down : count(backends.down, "backend");
  const trouble = backends.down > 0 ? [[span(`✕ ${down} down`, "bad")]] : [];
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
export function drawTabs(tabs: TabTitle[], current: number, width: number): Line {
  const bar = (nameOf: (tab: TabTitle, index: number) => string, padding: string): Line =>
    tabs.flatMap((tab, index) => {
      const [digit, name] = [`${padding}${index + 1}`, ` ${nameOf(tab, index)}`.trimEnd() + padding];
      const label =
        index === current ? [span(digit + name, "selected")] : [span(digit, "accent"), span(name)];
      return padding ? label : [gap(1), ...label];
    });
  const shorter = ({ title, short }: TabTitle): string => short ?? title;
  return (
    [bar(({ title }) => title, " "), bar(shorter, " "), bar(shorter, "")].find(
      (line) => lineWidth(line) <= width,
    ) ?? bar(({ title }, index) => (index === current ? title : ""), " ")
  );
}
