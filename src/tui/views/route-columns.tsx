import type { ReactNode } from "react";
import type { RouteRow } from "../../control/messages.ts";
import { describeMatch } from "../../routing/describe-match.ts";
import { formatByteRate } from "../../text/format.ts";
import { type Column, DASH, Text } from "../components/index.ts";
import { sparkline } from "../geometry/bars.ts";
import { COLUMN, STATE_WIDTH, StateCell } from "./columns.tsx";

export function RouteState({ route: { enabled, action, health } }: { route: RouteRow }): ReactNode {
  return <StateCell state={!enabled ? "disabled" : action === "forward" ? health : action} />;
}

export function RouteTarget({ route: { action, to, via, bandwidth } }: { route: RouteRow }): ReactNode {
  if (action !== "forward") return DASH;
  const suffix = `${via ? ` via ${via}` : ""}${bandwidth ? ` at most ${formatByteRate(bandwidth)}` : ""}`;
  return (
    <Text>
      {to.join(", ")}
      {suffix && <Text tone="dim">{suffix}</Text>}
    </Text>
  );
}

export const ROUTE_COLUMN = {
  name: {
    ...COLUMN.name,
    title: "ROUTE",
    max: 36,
    cell: ({ key, enabled }) => (enabled ? key : <Text tone="dim">{key}</Text>),
  },
  state: { title: "STATE", width: STATE_WIDTH, cell: (route) => <RouteState route={route} /> },
  match: {
    title: "MATCHES",
    width: 20,
    grow: 1,
    max: 44,
    cell: ({ match, alpn }) => (
      <>
        {describeMatch(match)}
        {alpn.length > 0 && <Text tone="dim"> {alpn.join(" ")}</Text>}
      </>
    ),
  },
  target: { title: "BACKENDS", width: 15, grow: 2, cell: (route) => <RouteTarget route={route} /> },
  spark: {
    title: "TRAFFIC",
    width: 10,
    grow: 1,
    max: 30,
    kind: "bars",
    cell: ({ spark }, width) => <Text tone="down">{sparkline(spark, width)}</Text>,
  },
} satisfies Record<string, Column<RouteRow>>;
