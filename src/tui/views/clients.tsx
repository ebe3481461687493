import type { ReactNode } from "react";
import type { ClientRow } from "../../control/messages.ts";
import { formatEventRate } from "../../text/format.ts";
import { pluralize } from "../../text/pluralize.ts";
import { type Column, List, type Size, Text } from "../components/index.ts";
import { ConfirmDialog } from "../dialogs/choice.tsx";
import { useRouter, useUi } from "../hooks/index.ts";
import { DELETE_KEYS } from "../keys/index.ts";
import { COLUMN, countColumn, RateCell } from "./columns.tsx";

const COLUMNS: Column<ClientRow>[] = [
  {
    ...COLUMN.client,
    width: 17,
    grow: 2,
    max: 41,
    cell: ({ address, denied }) => (denied ? <Text tone="bad">✕ {address}</Text> : address),
  },
  { ...COLUMN.name, title: "LAST NAME", priority: 4, cell: ({ last_name }) => last_name },
  countColumn("HITS", "connections"),
  {
    title: "NEW/S",
    width: 6,
    kind: "number",
    sort: "new",
    cell: ({ connection_rate: rate }) => (rate > 0 ? formatEventRate(rate) : null),
  },
  { ...COLUMN.open, priority: 1 },
  { ...COLUMN.rate, priority: 3, cell: ({ rate }) => <RateCell value={rate} /> },
  { ...COLUMN.blocked, priority: 2 },
  { ...countColumn("REFUSED", "refused", "warn"), width: 8 },
  { ...COLUMN.seen, priority: 5 },
];

export function ClientsView(size: Size): ReactNode {
  const { call } = useRouter();
  const { notify, openDialog, announceChange, saveEdit } = useUi();

  function askToClose({ address, active, denied }: ClientRow): void {
    async function close(): Promise<void> {
      const closed = await call("close_client", { address });
      await announceChange(`Closed ${pluralize(closed, "connection")} from ${address}.`);
    }
    const prefix = denied ? "Its new connections are refused. " : "";
    const question = `${prefix}Close the ${pluralize(active, "open connection")} from ${address}? This cannot be undone.`;
    if (active > 0) openDialog(<ConfirmDialog title="Close connections" question={question} onYes={close} />);
    else notify("warn", `${address} has no open connection.`);
  }

  async function toggleDenial({ key, address, denied }: ClientRow): Promise<void> {
    const verb = denied ? "Stopped denying" : "Denied";
    await saveEdit({ op: "deny", address, denied: !denied }, `${verb} ${address}`);
    if (denied) return;
    // The client may have opened more connections since the screen was drawn.
    const { rows } = await call("clients", { sort: "active", offset: 0, limit: 1, anchor: key });
    const client = rows.find((row) => row.key === key && row.address === address);
    if (client?.active) askToClose(client);
  }
  const hint = ({ denied }: ClientRow): string => (denied ? "allow" : "deny");

  return (
    <List
      title="Clients"
      columns={COLUMNS}
      orders={{
        connections: "desc",
        new: "desc",
        active: "desc",
        rate: "desc",
        refused: "desc",
        blocked: "desc",
      }}
      sticksToTop
      fetch={(query) => call("clients", query)}
      emptyText="No client has connected yet."
      actions={[
        { keys: ["x"], hint, help: "Deny the client, or allow it again", changes: true, onRow: toggleDenial },
        { keys: DELETE_KEYS, hint: "close", help: "Close its connections", changes: true, onRow: askToClose },
      ]}
      footer={(row) => [row.address, row.denied && "denied", row.last_name].filter(Boolean).join(" · ")}
      {...size}
    />
  );
}
