import type { ReactNode } from "react";
import type { ConnectionRow, ConnectionSort } from "../../control/messages.ts";
import { formatBytes, formatDuration } from "../../text/figures.ts";
import type { Size } from "../components/layout.tsx";
import { List } from "../components/list.tsx";
import type { Column } from "../components/table.tsx";
import { Text } from "../components/text.tsx";
import { Confirm } from "../dialogs/choice.tsx";
import type { Order } from "../hooks/use-list.ts";
import { useRouter } from "../hooks/use-router.tsx";
import { useUi } from "../hooks/use-ui.tsx";
import { CLIENT, NAME, NONE, Rate, TRAFFIC } from "./cells.tsx";

const COLUMNS: Column<ConnectionRow>[] = [
  CLIENT,
  NAME,
  { title: "ALPN", width: 8, grow: 1, max: 14, shed: 3, cell: ({ alpn }) => alpn.join(",") || NONE },
  { title: "ROUTE", width: 18, grow: 1, max: 30, kind: "name", shed: 4, cell: ({ route }) => route ?? NONE },
  {
    ...CLIENT,
    title: "BACKEND",
    shed: 1,
    sort: "backend",
    cell: ({ backend, state }) => backend ?? <Text tone="dim">{state}</Text>,
  },
  { title: "AGE", width: 6, kind: "number", sort: "age", cell: ({ age_ms }) => formatDuration(age_ms) },
  {
    title: "BYTES",
    width: 7,
    kind: "number",
    shed: 2,
    sort: "bytes",
    cell: (row) => formatBytes(row.bytes_up + row.bytes_down),
  },
  { ...TRAFFIC.rate, cell: ({ rate }) => <Rate value={rate} /> },
];

const ORDERS: Order<ConnectionSort>[] = [
  ["rate", "descending"],
  ["bytes", "descending"],
  ["age", "descending"],
  ["name"],
  ["client"],
  ["backend"],
];

export function ConnectionsView(size: Size): ReactNode {
  const { call, refresh } = useRouter();
  const { notify, openDialog } = useUi();

  function askToClose({ id, client, name, listener }: ConnectionRow): void {
    async function close(): Promise<void> {
      const closed = await call("close_connection", { id });
      notify("good", closed ? `Closed the connection from ${client}.` : "It had already ended.");
      await refresh();
    }
    openDialog(
      <Confirm title="Close connection" onYes={close}>
        Cut {client} off from {name ?? listener}? This cannot be undone.
      </Confirm>,
    );
  }

  return (
    <List
      id="connections"
      title="Connections"
      columns={COLUMNS}
      orders={ORDERS}
      follows
      fetch={(query) => call("connections", query)}
      empty="No connections are open."
      actions={({ onRow }) => [
        onRow(
          { keys: ["d", "delete"], hint: "close", help: "Close the connection", changes: true },
          askToClose,
        ),
      ]}
      foot={({ listener, alpn, bytes_down, bytes_up }) => (
        <Text tone="dim">{`${[listener, ...alpn].join(" · ")}  ↓ ${formatBytes(bytes_down)}  ↑ ${formatBytes(bytes_up)}`}</Text>
      )}
      {...size}
    />
  );
}
