import type { ReactNode } from "react";
import type { ListenerRow, Page, PageQuery, WaitingRow } from "../../control/messages.ts";
import { pageOf, rowListing } from "../../control/page.ts";
import { describeWaiting } from "../../control/waiting.ts";
import { type Column, List, type Size, Text } from "../components/index.ts";
import { useRouter } from "../hooks/index.ts";
import { COLUMN } from "./columns.tsx";
import { useEditActions } from "./use-edit-actions.tsx";

type Row = ListenerRow & { key: string; waiting: WaitingRow | undefined };
type Sort = "order" | "name" | "hits";

const COLUMNS: Column<Row>[] = [
  { ...COLUMN.name, title: "LISTENER", width: 10, grow: 1, max: 24 },
  { title: "ADDRESS", width: 16, grow: 1, max: 40, kind: "name", cell: ({ address }) => address },
  { ...COLUMN.state, cell: stateCell },
  { title: "PROTOCOL", width: 8, grow: 1, max: 8, cell: ({ protocol }) => protocol },
  { ...COLUMN.hits, priority: 1 },
  { ...COLUMN.open, priority: 4 },
  { ...COLUMN.down, priority: 5 },
  { ...COLUMN.up, priority: 6 },
  { ...COLUMN.blocked, priority: 3 },
  { ...COLUMN.errors, priority: 2 },
];

const LISTING = rowListing<Row, Sort>(
  { order: () => 0, name: ({ name }) => name, hits: ({ connections }) => connections },
  ({ name, address, protocol }) => `${name} ${address} ${protocol}`,
);

export function ListenersView(size: Size): ReactNode {
  const { call } = useRouter();
  const { add, edit, remove } = useEditActions("listener");

  async function fetchListeners(query: PageQuery<Sort>): Promise<Page<Row>> {
    const { listeners, waiting } = await call("status");
    const rows = listeners.map((listener) => ({
      ...listener,
      key: listener.name,
      waiting: waiting?.find(({ kind, name }) => kind === "listener" && name === listener.name),
    }));
    return pageOf(rows, query, LISTING);
  }

  return (
    <List
      title="Listeners"
      columns={COLUMNS}
      orders={{ order: "asc", hits: "desc", name: "asc" }}
      fetch={fetchListeners}
      emptyText="No listeners are open."
      actions={[add, { ...edit, keys: ["e", "enter"] }, remove]}
      footer={describe}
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
