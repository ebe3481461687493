import type { ReactNode } from "react";
import type { RouteRow, RouteSort } from "../../control/messages.ts";
import { type Column, List, type ListProps, type Size, Text } from "../components/index.ts";
import { RouteForm } from "../forms/route-form.tsx";
import { type Order, useRouter, useUi } from "../hooks/index.ts";
import type { Select } from "../keys/action.ts";
import { TRAFFIC } from "./cells.tsx";
import { ROUTE, RouteTarget } from "./route-cells.tsx";
import { useRouteActions } from "./use-route-actions.tsx";

export interface RoutesViewProps extends Size {
  openRoute(name: string): void;
}

const COLUMNS: Column<RouteRow>[] = [
  ROUTE.name,
  ROUTE.state,
  { ...ROUTE.match, shed: 6 },
  { ...ROUTE.target, shed: 3 },
  { title: "LISTENERS", width: 12, shed: 7, cell: ({ listeners }) => listeners.join(", ") },
  TRAFFIC.hits,
  { ...TRAFFIC.open, shed: 2 },
  TRAFFIC.rate,
  { ...TRAFFIC.blocked, shed: 1 },
  TRAFFIC.errors,
  { ...ROUTE.spark, shed: 5 },
];

const ORDERS: Order<RouteSort>[] = [
  ["order"],
  ["rate", "descending"],
  ["hits", "descending"],
  ["active", "descending"],
  ["errors", "descending"],
  ["blocked", "descending"],
  ["name"],
];

export function RoutesView(props: RoutesViewProps): ReactNode {
  const foot = (route: RouteRow): ReactNode =>
    route.action === "forward" && (
      <>
        <Text tone="dim">→</Text> <RouteTarget route={route} />
      </>
    );
  return <RouteList columns={COLUMNS} orders={ORDERS} foot={foot} {...props} />;
}

type RouteListProps = RoutesViewProps & Omit<ListProps<RouteRow, RouteSort>, "title" | "fetch" | "empty">;

/** What the overview's list shares with the full one. */
export function RouteList({ openRoute, actions = [], ...list }: RouteListProps): ReactNode {
  const { call } = useRouter();
  const { openDialog } = useUi();
  const routeActions = useRouteActions();
  const add = (select: Select): void => openDialog(<RouteForm onSaved={select} />);
  return (
    <List
      title="Routes"
      fetch={(query) => call("routes", query)}
      empty="No routes yet. Press a to add one."
      actions={[
        { keys: ["enter"], hint: "open", help: "Open the route", onRow: ({ key }) => openRoute(key) },
        { keys: ["a"], hint: "add", help: "Add a route", changes: true, run: add },
        ...actions,
        ...routeActions,
      ]}
      {...list}
    />
  );
}
