import type { ReactNode } from "react";
import type { UnmatchedRow, UnmatchedSort } from "../../control/messages.ts";
import { type Column, List, type Size, Text } from "../components/index.ts";
import { ExplainDialog } from "../dialogs/explain.tsx";
import { RouteForm } from "../forms/route-form.tsx";
import { type Order, useRouter, useUi } from "../hooks/index.ts";
import { CLIENT, Count, NAME, SEEN } from "./cells.tsx";

const COLUMNS: Column<UnmatchedRow>[] = [
  { ...NAME, width: 20, grow: 3, max: 70, cell: ({ key }) => key },
  { title: "COUNT", width: 6, kind: "number", sort: "count", cell: ({ count }) => <Count value={count} /> },
  { ...SEEN, title: "LAST SEEN", sort: "last_seen" },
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
  const { call, status } = useRouter();
  const { openDialog } = useUi();

  function add({ key, listener }: UnmatchedRow): void {
    const protocol = status?.listeners.find(({ name }) => name === listener)?.protocol;
    // A route that names no listener serves these two kinds.
    const listeners = protocol === "tls" || protocol === "quic" ? "" : listener;
    openDialog(<RouteForm known={{ names: key, listeners }} />);
  }
  const explain = ({ key }: UnmatchedRow): void => openDialog(<ExplainDialog name={key} />);

  return (
    <List
      title="Unmatched names"
      columns={COLUMNS}
      orders={ORDERS}
      fetch={(query) => call("unmatched", query)}
      empty="Names that no route takes will be listed here."
      actions={[
        { keys: ["a", "enter"], hint: "add a route", help: "Add a route for it", changes: true, onRow: add },
        { keys: ["w"], hint: "why", help: "Test this name", onRow: explain },
      ]}
      {...size}
    />
  );
}
