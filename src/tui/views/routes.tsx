import type { ReactNode } from "react";
import type { RouteRow, RouteSort } from "../../control/messages.ts";
import type { Size } from "../components/layout.tsx";
import { List, type ListProps } from "../components/list.tsx";
import type { Column } from "../components/table.tsx";
import { Text } from "../components/text.tsx";
import { RouteForm } from "../forms/route-form.tsx";
import type { Order } from "../hooks/use-list.ts";
import { useRouter } from "../hooks/use-router.tsx";
import { useUi } from "../hooks/use-ui.tsx";
import type { Binding } from "../keys/binding.ts";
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
  return <RouteList id="routes" columns={COLUMNS} orders={ORDERS} foot={foot} {...props} />;
}

type RouteListProps = RoutesViewProps &
  Omit<ListProps<RouteRow, RouteSort>, "title" | "fetch" | "empty" | "actions"> & { moreKeys?: Binding[] };

/** What the overview's list shares with the full one. */
export function RouteList({ openRoute, moreKeys = [], ...list }: RouteListProps): ReactNode {
  const { call } = useRouter();
  const { openDialog } = useUi();
  const routeActions = useRouteActions();
  return (
    <List
      title="Routes"
      fetch={(query) => call("routes", query)}
      empty="No routes yet. Press a to add one."
      actions={(context) => [
        context.onRow({ keys: ["enter"], hint: "open", help: "Open the route" }, ({ key }) => openRoute(key)),
        {
          keys: ["a"],
          hint: "add",
          help: "Add a route",
          changes: true,
          run: () => openDialog(<RouteForm onSaved={context.select} />),
        },
        ...moreKeys,
        ...routeActions(context),
      ]}
      {...list}
    />
  );
}
