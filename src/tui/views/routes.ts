import type { RouteRow, RouteSort } from "../../control/messages.ts";
import { span } from "../draw/line.ts";
import type { Ui, View } from "../ui.ts";
import { TRAFFIC } from "./cells.ts";
import { type ListSpec, ListView, onRow } from "./list-view.ts";
import { addRouteBinding, routeActions } from "./route-actions.ts";
import { ROUTE, routeTarget } from "./route-cells.ts";
import { RouteView } from "./route-detail.ts";

/** What the overview's list shares with the full one. */
export function routeList(ui: Ui): Omit<ListSpec<RouteRow, RouteSort>, "columns" | "orders"> {
  return {
    title: "Routes",
    fetch: (query) => ui.call("routes", query),
    empty: "No routes yet. Press a to add one.",
    actions: (row) => [
      onRow(row, { keys: ["enter"], hint: "open", help: "Open the route" }, ({ key }) =>
        ui.descend(new RouteView(ui, key)),
      ),
      addRouteBinding(ui),
      ...routeActions(ui, row),
    ],
  };
}

export function routesView(ui: Ui): View {
  return new ListView<RouteRow, RouteSort>(ui, {
    ...routeList(ui),
    orders: [
      ["order"],
      ["rate", "descending"],
      ["hits", "descending"],
      ["active", "descending"],
      ["errors", "descending"],
      ["name"],
    ],
    columns: [
      { ...ROUTE.name, width: 22 },
      ROUTE.state,
      { ...ROUTE.match, shed: 5 },
      { ...ROUTE.target, shed: 2 },
      { title: "LISTENERS", width: 12, shed: 6, cell: ({ listeners }) => listeners.join(", ") },
      TRAFFIC.hits,
      { ...TRAFFIC.open, shed: 1 },
      TRAFFIC.rate,
      TRAFFIC.errors,
      { ...ROUTE.spark, shed: 4 },
    ],
    foot: (row) => (row.action === "forward" ? [span("→ ", "dim"), ...routeTarget(row)] : []),
  });
}
