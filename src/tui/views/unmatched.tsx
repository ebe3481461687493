import type { ReactNode } from "react";
import type { UnmatchedRow, UnmatchedSort } from "../../control/messages.ts";
import { formatSince } from "../../text/figures.ts";
import type { Size } from "../components/layout.tsx";
import { List } from "../components/list.tsx";
import type { Column } from "../components/table.tsx";
import { Text } from "../components/text.tsx";
import { ExplainDialog } from "../dialogs/explain.tsx";
import { RouteForm } from "../forms/route-form.tsx";
import type { Order } from "../hooks/use-list.ts";
import { useRouter, useRouterState } from "../hooks/use-router.tsx";
import { useUi } from "../hooks/use-ui.tsx";
import { CLIENT, Count, NAME } from "./cells.tsx";

const COLUMNS: Column<UnmatchedRow>[] = [
  { ...NAME, width: 20, grow: 3, max: 70, cell: ({ key }) => key },
  { title: "COUNT", width: 6, kind: "number", sort: "count", cell: ({ count }) => <Count value={count} /> },
  {
    title: "LAST SEEN",
    width: 10,
    kind: "number",
    sort: "last_seen",
    cell: (row) => `${formatSince(row.last_seen)} ago`,
  },
  { ...CLIENT, title: "LAST CLIENT", shed: 1, cell: ({ last_client }) => last_client },
  { title: "LISTENER", width: 10, shed: 2, cell: ({ listener }) => listener },
  {
    title: "WENT TO",
    width: 9,
    cell: ({ defaulted }) => (defaulted ? "default" : <Text tone="warn">▲ nowhere</Text>),
  },
];

const ORDERS: Order<UnmatchedSort>[] = [["count", "descending"], ["last_seen", "descending"], ["name"]];

export function UnmatchedView(size: Size): ReactNode {
  const { call } = useRouter();
  const { status } = useRouterState();
  const { openDialog } = useUi();

  function addRoute({ key, listener }: UnmatchedRow): void {
    const protocol = status?.listeners.find(({ name }) => name === listener)?.protocol;
    // A route that names no listener serves these two kinds.
    const listeners = protocol === "tls" || protocol === "quic" ? "" : listener;
    openDialog(<RouteForm known={{ names: key, listeners }} />);
  }

  return (
    <List
      id="unmatched"
      title="Unmatched names"
      columns={COLUMNS}
      orders={ORDERS}
      fetch={(query) => call("unmatched", query)}
      empty="Names that no route takes will be listed here."
      actions={({ onRow }) => [
        onRow(
          { keys: ["a", "enter"], hint: "add a route", help: "Add a route for it", changes: true },
          addRoute,
        ),
        onRow({ keys: ["w"], hint: "why", help: "Test this name" }, ({ key }) =>
          openDialog(<ExplainDialog name={key} />),
        ),
      ]}
      {...size}
    />
  );
}
