import type { ReactNode } from "react";
import type { ClientRow, ClientSort } from "../../control/messages.ts";
import { count } from "../../text/count.ts";
import { formatFrequency, formatSince } from "../../text/figures.ts";
import type { Size } from "../components/layout.tsx";
import { List } from "../components/list.tsx";
import type { Column } from "../components/table.tsx";
import { Text } from "../components/text.tsx";
import { Confirm } from "../dialogs/choice.tsx";
import { useEdits } from "../hooks/use-edits.tsx";
import type { Order } from "../hooks/use-list.ts";
import { useRouter } from "../hooks/use-router.tsx";
import { useUi } from "../hooks/use-ui.tsx";
import { CLIENT, Count, NAME, NONE, Rate, TRAFFIC } from "./cells.tsx";

const COLUMNS: Column<ClientRow>[] = [
  {
    ...CLIENT,
    width: 17,
    grow: 2,
    max: 41,
    cell: ({ address, denied }) => (denied ? <Text tone="bad">✕ {address}</Text> : address),
  },
  { ...NAME, title: "LAST NAME", shed: 4, cell: ({ last_name }) => last_name ?? NONE },
  { ...TRAFFIC.hits, sort: "connections", cell: ({ connections }) => <Count value={connections} /> },
  {
    title: "NEW/S",
    width: 6,
    kind: "number",
    sort: "new",
    cell: ({ connection_rate: rate }) => (rate > 0 ? formatFrequency(rate) : NONE),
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
  {
    title: "SEEN",
    width: 10,
    kind: "number",
    shed: 5,
    cell: ({ last_seen }) => `${formatSince(last_seen)} ago`,
  },
];

const ORDERS = (["connections", "new", "active", "rate", "refused", "blocked"] as const).map(
  (sort): Order<ClientSort> => [sort, "descending"],
);

/** Who connects most, with a key to turn them away. */
export function ClientsView(size: Size): ReactNode {
  const { call, refresh } = useRouter();
  const { notify, openDialog } = useUi();
  const { save } = useEdits();

  function askToClose({ address, active }: ClientRow, lead = ""): void {
    async function close(): Promise<void> {
      notify(
        "good",
        `Closed ${count(await call("close_client", { address }), "connection")} from ${address}.`,
      );
      await refresh();
    }
    openDialog(
      <Confirm title="Close connections" onYes={close}>
        {`${lead}Close the ${count(active, "open connection")} from ${address}? This cannot be undone.`}
      </Confirm>,
    );
  }

  async function toggleDenial({ key, address, denied }: ClientRow): Promise<void> {
    await save(
      { op: "deny", address, denied: !denied },
      denied ? `Stopped denying ${address}` : `Denied ${address}`,
    );
    if (denied) return;
    // It may have opened more since the screen was drawn.
    const { rows } = await call("clients", { sort: "active", offset: 0, limit: 1, anchor: key });
    const client = rows.find((row) => row.key === key && row.address === address);
    if (client?.active) askToClose(client, "Its new connections are refused. ");
  }

  return (
    <List
      id="clients"
      title="Clients"
      columns={COLUMNS}
      orders={ORDERS}
      follows
      fetch={(query) => call("clients", query)}
      empty="No client has connected yet."
      actions={({ row, onRow }) => [
        onRow(
          {
            keys: ["x"],
            hint: row?.denied ? "allow" : "deny",
            help: "Deny the client, or allow it again",
            changes: true,
          },
          toggleDenial,
        ),
        onRow(
          { keys: ["d", "delete"], hint: "close", help: "Close its connections", changes: true },
          (client) =>
            client.active > 0
              ? askToClose(client)
              : notify("warn", `${client.address} has no open connection.`),
        ),
      ]}
      foot={({ address, denied, last_name }) => (
        <Text tone="dim">{[address, denied && "denied", last_name].filter(Boolean).join(" · ")}</Text>
      )}
      {...size}
    />
  );
}
