import type { ReactNode } from "react";
import type { ConnectionRow, ConnectionSort } from "../../control/messages.ts";
import { formatBytes, formatDuration } from "../../text/figures.ts";
import { type Column, List, type Size, Text } from "../components/index.ts";
import { Confirm } from "../dialogs/choice.tsx";
import { type Order, useEdits, useRouter, useUi } from "../hooks/index.ts";
import { DELETE } from "../keys/action.ts";
import { CLIENT, NAME, Rate, TRAFFIC } from "./cells.tsx";

const COLUMNS: Column<ConnectionRow>[] = [
  CLIENT,
  NAME,
  { title: "ALPN", width: 8, grow: 1, max: 14, shed: 3, cell: ({ alpn }) => alpn.join(",") || null },
  { title: "ROUTE", width: 18, grow: 1, max: 30, kind: "name", shed: 4, cell: ({ route }) => route },
  {
    ...CLIENT,
    title: "BACKEND",
    shed: 1,
    sort: "backend",
    cell: ({ backend, state }) => backend ?? <Text tone="dim">{state}</Text>,
  },
  { title: "AGE", width: 6, kind: "number", sort: "age", cell: ({ age_ms }) => formatDuration(age_ms) },
  { title: "BYTES", width: 7, kind: "number", shed: 2, sort: "bytes", cell: bytesCell },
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
  const { call } = useRouter();
  const { openDialog } = useUi();
  const { report } = useEdits();

  function askToClose({ id, client, name, listener }: ConnectionRow): void {
    async function close(): Promise<void> {
      const closed = await call("close_connection", { id });
      await report(closed ? `Closed the connection from ${client}.` : "It had already ended.");
    }
    const question = `Cut ${client} off from ${name ?? listener}? This cannot be undone.`;
    openDialog(<Confirm title="Close connection" question={question} onYes={close} />);
  }

  return (
    <List
      title="Connections"
      columns={COLUMNS}
      orders={ORDERS}
      follows
      fetch={(query) => call("connections", query)}
      empty="No connections are open."
      actions={[{ keys: DELETE, hint: "close", help: "Close it", changes: true, onRow: askToClose }]}
      foot={({ listener, alpn, bytes_down, bytes_up }) =>
        `${[listener, ...alpn].join(" · ")}  ↓ ${formatBytes(bytes_down)}  ↑ ${formatBytes(bytes_up)}`
      }
      {...size}
    />
  );
}

function bytesCell({ bytes_up, bytes_down }: ConnectionRow): ReactNode {
  return formatBytes(bytes_up + bytes_down);
}
