import type { ReactNode } from "react";
import type { ListenerRow, Page, Query, WaitingRow } from "../../control/messages.ts";
import { type Listing, pageOf } from "../../control/page.ts";
import { describeWaiting } from "../../control/waiting.ts";
import { type Column, List, type Size, Text } from "../components/index.ts";
import { ListenerForm } from "../forms/listener-form.tsx";
import { type Order, useEdits, useRouter, useUi } from "../hooks/index.ts";
import { DELETE, type Select } from "../keys/action.ts";
import { NAME, STATE_WIDTH, TRAFFIC } from "./cells.tsx";

type Row = ListenerRow & { key: string; waiting: WaitingRow | undefined };
type Sort = "order" | "name" | "hits";

const COLUMNS: Column<Row>[] = [
  { ...NAME, title: "LISTENER", width: 10, grow: 1, max: 24 },
  { title: "ADDRESS", width: 16, grow: 1, max: 40, kind: "name", cell: ({ address }) => address },
  { title: "STATE", width: STATE_WIDTH, cell: stateCell },
  { title: "PROTOCOL", width: 8, grow: 1, max: 8, cell: ({ protocol }) => protocol },
  { ...TRAFFIC.hits, shed: 1 },
  { ...TRAFFIC.open, shed: 4 },
  { ...TRAFFIC.down, shed: 5 },
  { ...TRAFFIC.up, shed: 6 },
  { ...TRAFFIC.blocked, shed: 3 },
  { ...TRAFFIC.errors, shed: 2 },
];

const ORDERS: Order<Sort>[] = [["order"], ["hits", "descending"], ["name"]];

const LISTING: Listing<Row, Sort, Row> = {
  key: ({ key }) => key,
  text: ({ name, address, protocol }) => `${name} ${address} ${protocol}`,
  orders: { order: () => 0, name: ({ name }) => name, hits: ({ connections }) => connections },
  row: (row) => row,
};

export function ListenersView(size: Size): ReactNode {
  const { call } = useRouter();
  const { openDialog } = useUi();
  const { askToDelete } = useEdits();

  async function fetchListeners(query: Query<Sort>): Promise<Page<Row>> {
    const { listeners, waiting } = await call("status");
    const rows = listeners.map((listener) => ({
      ...listener,
      key: listener.name,
      waiting: waiting?.find(({ kind, name }) => kind === "listener" && name === listener.name),
    }));
    return pageOf(rows, query, LISTING);
  }

  async function edit({ name }: Row, select: Select): Promise<void> {
    const original = await call("fields", { kind: "listener", name });
    openDialog(<ListenerForm name={name} original={original} onSaved={select} />);
  }
  const add = (select: Select): void => openDialog(<ListenerForm onSaved={select} />);
  const remove = ({ name }: Row): Promise<void> => askToDelete({ kind: "listener", name });

  return (
    <List
      title="Listeners"
      columns={COLUMNS}
      orders={ORDERS}
      fetch={fetchListeners}
      empty="No listeners are open."
      actions={[
        { keys: ["a"], hint: "add", help: "Add a listener", changes: true, run: add },
        { keys: ["e", "enter"], hint: "edit", help: "Edit the listener", changes: true, onRow: edit },
        { keys: DELETE, hint: "delete", help: "Delete the listener", changes: true, onRow: remove },
      ]}
      foot={describe}
      {...size}
    />
  );
}

function stateCell({ waiting }: Row): ReactNode {
  if (!waiting) return <Text tone="good">✓ open</Text>;
  return waiting.error === null ? <Text tone="warn">▲ waiting</Text> : <Text tone="bad">✕ failed</Text>;
}

function describe({ waiting, fell_back }: Row): ReactNode {
  if (waiting) return <Text>{describeWaiting(waiting)}</Text>;
  return fell_back && <Text tone="warn">▲ port 443 was not permitted</Text>;
}
