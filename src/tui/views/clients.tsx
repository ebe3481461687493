import type { ReactNode } from "react";
import type { ClientRow, ClientSort } from "../../control/messages.ts";
import { count } from "../../text/count.ts";
import { formatFrequency } from "../../text/figures.ts";
import { type Column, List, type Size, Text } from "../components/index.ts";
import { Confirm } from "../dialogs/choice.tsx";
import { type Order, useEdits, useRouter, useUi } from "../hooks/index.ts";
import { DELETE } from "../keys/action.ts";
import { CLIENT, Count, NAME, Rate, SEEN, TRAFFIC } from "./cells.tsx";

const COLUMNS: Column<ClientRow>[] = [
  {
    ...CLIENT,
    width: 17,
    grow: 2,
    max: 41,
    cell: ({ address, denied }) => (denied ? <Text tone="bad">✕ {address}</Text> : address),
  },
  { ...NAME, title: "LAST NAME", shed: 4, cell: ({ last_name }) => last_name },
  { ...TRAFFIC.hits, sort: "connections", cell: ({ connections }) => <Count value={connections} /> },
  {
    title: "NEW/S",
    width: 6,
    kind: "number",
    sort: "new",
    cell: ({ connection_rate: rate }) => (rate > 0 ? formatFrequency(rate) : null),
  },
  { ...TRAFFIC.open, shed: 1, cell: ({ active }) => <Count value={active} /> },
  { ...TRAFFIC.rate, shed: 3, cell: ({ rate }) => <Rate value={rate} /> },
  { ...TRAFFIC.blocked, shed: 2, cell: ({ blocked }) => <Count value={blocked} /> },
  {
    title: "REFUSED",
    width: 8,
    kind: "number",
    sort: "refused",
    cell: ({ refused }) => <Count value={refused} tone="warn" />,
  },
  { ...SEEN, shed: 5 },
];

const ORDERS = (["connections", "new", "active", "rate", "refused", "blocked"] as const).map(
  (sort): Order<ClientSort> => [sort, "descending"],
);

/** Who connects most, with a key to turn them away. */
export function ClientsView(size: Size): ReactNode {
  const { call } = useRouter();
  const { notify, openDialog } = useUi();
  const { save, report } = useEdits();

  function askToClose({ address, active, denied }: ClientRow): void {
    async function close(): Promise<void> {
      await report(`Closed ${count(await call("close_client", { address }), "connection")} from ${address}.`);
    }
    const lead = denied ? "Its new connections are refused. " : "";
    const question = `${lead}Close the ${count(active, "open connection")} from ${address}? This cannot be undone.`;
    if (active > 0) openDialog(<Confirm title="Close connections" question={question} onYes={close} />);
    else notify("warn", `${address} has no open connection.`);
  }

  async function toggleDenial({ key, address, denied }: ClientRow): Promise<void> {
    await save(
      { op: "deny", address, denied: !denied },
      `${denied ? "Stopped denying" : "Denied"} ${address}`,
    );
    if (denied) return;
    // It may have opened more since the screen was drawn.
    const { rows } = await call("clients", { sort: "active", offset: 0, limit: 1, anchor: key });
    const client = rows.find((row) => row.key === key && row.address === address);
    if (client?.active) askToClose(client);
  }
  const hint = ({ denied }: ClientRow): string => (denied ? "allow" : "deny");

  return (
    <List
      title="Clients"
      columns={COLUMNS}
      orders={ORDERS}
      follows
      fetch={(query) => call("clients", query)}
      empty="No client has connected yet."
      actions={[
        { keys: ["x"], hint, help: "Deny the client, or allow it again", changes: true, onRow: toggleDenial },
        { keys: DELETE, hint: "close", help: "Close its connections", changes: true, onRow: askToClose },
      ]}
      foot={(row) => [row.address, row.denied && "denied", row.last_name].filter(Boolean).join(" · ")}
      {...size}
    />
  );
}
