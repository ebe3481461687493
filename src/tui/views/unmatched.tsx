import type { ReactNode } from "react";
import type { UnmatchedRow } from "../../telemetry/traffic/samples.ts";
import { type Column, List, type Size, Text } from "../components/index.ts";
import { ExplainDialog } from "../dialogs/explain.tsx";
import { RouteForm } from "../forms/route-form.tsx";
import { useRouter, useUi } from "../hooks/index.ts";
import { COLUMN, countColumn } from "./columns.tsx";

const COLUMNS: Column<UnmatchedRow>[] = [
  { ...COLUMN.name, width: 20, grow: 3, max: 70, cell: ({ key }) => key },
  { ...countColumn("COUNT", "count"), width: 6 },
  { ...COLUMN.seen, title: "LAST SEEN", sort: "last_seen" },
  { ...COLUMN.client, title: "LAST CLIENT", priority: 1, cell: ({ last_client }) => last_client },
  { title: "LISTENER", width: 10, priority: 2, cell: ({ listener }) => listener },
  {
    title: "WENT TO",
    width: 9,
    cell: ({ defaulted }) => (defaulted ? "default" : <Text tone="warn">▲ nowhere</Text>),
  },
];

export function UnmatchedView(size: Size): ReactNode {
  const { call, status } = useRouter();
  const { openDialog } = useUi();

  function add({ key, listener }: UnmatchedRow): void {
    const protocol = status?.listeners.find(({ name }) => name === listener)?.protocol;
    // A route without `listeners` already serves every tls and quic listener.
    const listeners = protocol === "tls" || protocol === "quic" ? "" : listener;
    openDialog(<RouteForm prefilled={{ names: key, listeners }} />);
  }
  const explain = ({ key }: UnmatchedRow): void => openDialog(<ExplainDialog name={key} />);

  return (
    <List
      title="Unmatched names"
      columns={COLUMNS}
      orders={{ count: "desc", last_seen: "desc", name: "asc" }}
      fetch={(query) => call("unmatched", query)}
      emptyText="Names that no route takes will be listed here."
      actions={[
        { keys: ["a", "enter"], hint: "add a route", help: "Add a route for it", changes: true, onRow: add },
        { keys: ["w"], hint: "why", help: "Test this name", onRow: explain },
      ]}
      {...size}
    />
  );
}
