import type { RouteRow } from "../../control/messages.ts";
import { describeMatch } from "../../routing/match.ts";
import { formatRate } from "../../text/figures.ts";
import { sparkline } from "../draw/graph.ts";
import { type Line, span } from "../draw/line.ts";
import type { Column } from "../draw/table.ts";
import { NONE, STATE_WIDTH, stateCell } from "./cells.ts";

export function routeState({ enabled, action, health }: RouteRow): Line {
  return stateCell(!enabled ? "disabled" : action === "forward" ? health : action);
}

/** Where it sends connections, and how. */
export function routeTarget({ action, to, via, bandwidth }: RouteRow): Line {
  if (action !== "forward") return NONE;
  const way = `${via ? ` via ${via}` : ""}${bandwidth ? ` at most ${formatRate(bandwidth)}` : ""}`;
  return [span(to.join(", ")), span(way, "dim")];
}

export const ROUTE = {
  name: {
    title: "ROUTE",
    width: 18,
    grow: 2,
    max: 36,
    kind: "name",
    sort: "name",
    cell: ({ key, enabled }) => [span(key, enabled ? "plain" : "dim")],
  },
  state: { title: "STATE", width: STATE_WIDTH, cell: routeState },
  match: {
    title: "MATCHES",
    width: 20,
    grow: 1,
    max: 44,
    cell: ({ match, alpn }) => [span(describeMatch(match)), span(alpn.map((it) => ` ${it}`).join(""), "dim")],
  },
  target: { title: "BACKENDS", width: 15, grow: 2, cell: routeTarget },
  spark: {
    title: "TRAFFIC",
    width: 10,
    grow: 1,
    max: 30,
    cell: ({ spark }, width) => sparkline(spark, width, "down"),
  },
} satisfies Record<string, Column<RouteRow>>;
