import type { ReactNode } from "react";
import type { RouteRow, RouteSort } from "../../control/messages.ts";
import { type Column, List, type ListProps, type SortOrder, Text } from "../components/index.ts";
import { useRouter } from "../hooks/index.ts";
import { COLUMN } from "./columns.tsx";
import { ROUTE_COLUMN, RouteTarget } from "./route-columns.tsx";
import { useRouteActions } from "./use-edit-actions.tsx";
import type { ViewProps } from "./view-props.ts";

const COLUMNS: Column<RouteRow>[] = [
  ROUTE_COLUMN.name,
  ROUTE_COLUMN.state,
  { ...ROUTE_COLUMN.match, priority: 6 },
  { ...ROUTE_COLUMN.target, priority: 3 },
  { title: "LISTENERS", width: 12, priority: 7, cell: ({ listeners }) => listeners.join(", ") },
  COLUMN.hits,
  { ...COLUMN.open, priority: 2 },
  COLUMN.rate,
  { ...COLUMN.blocked, priority: 1 },
  COLUMN.errors,
  { ...ROUTE_COLUMN.spark, priority: 5 },
];

const ORDERS: SortOrder<RouteSort>[] = [
  ["order"],
  ["rate", "descending"],
  ["hits", "descending"],
  ["active", "descending"],
  ["errors", "descending"],
  ["blocked", "descending"],
  ["name"],
];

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

/** The overview shows this list too, with other columns. */
export function RouteList({ openRoute, actions = [], ...list }: RouteListProps): ReactNode {
  const { call } = useRouter();
  const { add, edit, remove, toggle } = useRouteActions();
  return (
    <List
      title="Routes"
      fetch={(query) => call("routes", query)}
      emptyText="No routes yet. Press a to add one."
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
