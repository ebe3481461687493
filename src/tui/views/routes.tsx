import type { ReactNode } from "react";
import type { RouteRow, RouteSort } from "../../control/messages.ts";
import { describeMatch } from "../../routing/describe-match.ts";
import { formatByteRate } from "../../text/format.ts";
import type { Size } from "../components/index.ts";
import { type Column, DASH, List, type ListProps, Text } from "../components/index.ts";
import { sparkline } from "../geometry/bars.ts";
import { useRouter } from "../hooks/index.ts";
import { COLUMN, StateCell } from "./columns.tsx";
import { useRouteActions } from "./use-edit-actions.tsx";

/** What the frame gives each view. */
export interface ViewProps extends Size {
  openRoute(name: string): void;
}

/** The columns that the overview shows too. */
export const ROUTE_COLUMN = {
  name: {
    ...COLUMN.name,
    title: "ROUTE",
    max: 36,
    cell: ({ key, enabled }) => (enabled ? key : <Text tone="dim">{key}</Text>),
  },
  state: { ...COLUMN.state, cell: (route) => <RouteState route={route} /> },
  spark: {
    title: "TRAFFIC",
    width: 10,
    grow: 1,
    max: 30,
    kind: "bars",
    cell: ({ spark }, width) => <Text tone="down">{sparkline(spark, width)}</Text>,
  },
} satisfies Record<string, Column<RouteRow>>;

const COLUMNS: Column<RouteRow>[] = [
  ROUTE_COLUMN.name,
  ROUTE_COLUMN.state,
  {
    title: "MATCHES",
    width: 20,
    grow: 1,
    max: 44,
    priority: 6,
    cell: ({ match, alpn }) => (
      <>
        {describeMatch(match)}
        {alpn.length > 0 && <Text tone="dim"> {alpn.join(" ")}</Text>}
      </>
    ),
  },
  { title: "BACKENDS", width: 15, grow: 2, priority: 3, cell: (route) => <RouteTarget route={route} /> },
  { title: "LISTENERS", width: 12, priority: 7, cell: ({ listeners }) => listeners.join(", ") },
  COLUMN.hits,
  { ...COLUMN.open, priority: 2 },
  COLUMN.rate,
  { ...COLUMN.blocked, priority: 1 },
  COLUMN.errors,
  { ...ROUTE_COLUMN.spark, priority: 5 },
];

const ORDERS: RouteListProps["orders"] = {
  order: "asc",
  rate: "desc",
  hits: "desc",
  active: "desc",
  errors: "desc",
  blocked: "desc",
  name: "asc",
};

export function RoutesView(props: ViewProps): ReactNode {
  const footer = (route: RouteRow): ReactNode =>
    route.action === "forward" && (
      <>
        <Text tone="dim">→</Text> <RouteTarget route={route} />
      </>
    );
  return <RouteList columns={COLUMNS} orders={ORDERS} footer={footer} {...props} />;
}

type RouteListProps = ViewProps & Omit<ListProps<RouteRow, RouteSort>, "title" | "fetch" | "emptyText">;

export function RouteList({ openRoute, actions = [], ...list }: RouteListProps): ReactNode {
  const { call, status } = useRouter();
  const { add, edit, remove, toggle } = useRouteActions();
  return (
    <List
      title="Routes"
      fetch={(query) => call("routes", query)}
      emptyText={
        status?.routers?.length
          ? "A site needs no routes. They are on its router."
          : "No routes yet. Press a to add one."
      }
      actions={[
        { keys: ["enter"], hint: "open", help: "Open the route", onRow: ({ key }) => openRoute(key) },
        add,
        ...actions,
        edit,
        remove,
        toggle,
      ]}
      {...list}
    />
  );
}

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
