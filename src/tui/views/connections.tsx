import type { ReactNode } from "react";
import { SITE_PREFIX } from "../../model/constants.ts";
import type { ConnectionRow } from "../../net/worker/connection-list.ts";
import { formatBytes, formatDuration } from "../../text/format.ts";
import { type Column, List, type Size, Text } from "../components/index.ts";
import { ConfirmDialog } from "../dialogs/choice.tsx";
import { useRouter, useUi } from "../hooks/index.ts";
import { DELETE_KEYS, type RowAction } from "../keys/index.ts";
import { COLUMN, RateCell } from "./columns.tsx";

const COLUMNS: Column<ConnectionRow>[] = [
  COLUMN.client,
  COLUMN.name,
  { title: "ALPN", width: 8, grow: 1, max: 14, priority: 3, cell: ({ alpn }) => alpn.join(",") || null },
  { title: "ROUTE", width: 18, grow: 1, max: 30, kind: "name", priority: 4, cell: ({ route }) => route },
  { title: "SITE", width: 8, grow: 1, max: 16, kind: "name", priority: 2, cell: ({ site }) => site },
  {
    ...COLUMN.client,
    title: "BACKEND",
    priority: 1,
    sort: "backend",
    cell: ({ backend, state }) => backend ?? <Text tone="dim">{state}</Text>,
  },
  { title: "AGE", width: 6, kind: "number", sort: "age", cell: ({ age_ms }) => formatDuration(age_ms) },
  { title: "BYTES", width: 7, kind: "number", priority: 2, sort: "bytes", cell: totalBytes },
  { ...COLUMN.rate, cell: ({ rate }) => <RateCell value={rate} /> },
];

const COLUMNS_WITHOUT_SITE = COLUMNS.filter(({ title }) => title !== "SITE");

export function ConnectionsView({
  actions = [],
  ...size
}: Size & { actions?: RowAction<ConnectionRow>[] }): ReactNode {
  const { call, status } = useRouter();
  const { openDialog, announceChange } = useUi();

  function askToClose({ id, client, name, listener }: ConnectionRow): void {
    async function close(): Promise<void> {
      const closed = await call("close_connection", { id });
      await announceChange(closed ? `Closed the connection from ${client}.` : "It had already ended.");
    }
    const question = `Cut ${client} off from ${name ?? listener}? This cannot be undone.`;
    openDialog(<ConfirmDialog title="Close connection" question={question} onYes={close} />);
  }

  return (
    <List
      title="Connections"
      columns={status?.sites?.length ? COLUMNS : COLUMNS_WITHOUT_SITE}
      orders={{ rate: "desc", bytes: "desc", age: "desc", name: "asc", client: "asc", backend: "asc" }}
      sticksToTop
      fetch={(query) => call("connections", query)}
      emptyText="No connections are open."
      actions={[
        { keys: DELETE_KEYS, hint: "close", help: "Close it", changes: true, onRow: askToClose },
        ...actions,
      ]}
      footer={({ listener, alpn, site, bytes_down, bytes_up }) =>
        `${[listener, ...alpn, ...(site ? [`via ${SITE_PREFIX}${site}`] : [])].join(" · ")}  ↓ ${formatBytes(bytes_down)}  ↑ ${formatBytes(bytes_up)}`
      }
      {...size}
    />
  );
}

function totalBytes({ bytes_up, bytes_down }: ConnectionRow): string {
  return formatBytes(bytes_up + bytes_down);
}
