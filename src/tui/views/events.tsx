import type { ReactNode } from "react";
import type { EventRow } from "../../control/messages.ts";
import type { Size } from "../components/layout.tsx";
import { List } from "../components/list.tsx";
import type { Column } from "../components/table.tsx";
import { Text } from "../components/text.tsx";
import { Pager } from "../dialogs/pager.tsx";
import { useRouter } from "../hooks/use-router.tsx";
import { useUi } from "../hooks/use-ui.tsx";
import { TIME } from "./cells.tsx";

const LEVELS: Record<EventRow["level"], ReactNode> = {
  error: <Text tone="bad">✕ error</Text>,
  warning: <Text tone="warn">▲ warning</Text>,
  info: <Text tone="dim">· info</Text>,
  debug: <Text tone="dim">· debug</Text>,
};

const COLUMNS: Column<EventRow>[] = [
  TIME,
  { title: "LEVEL", width: 9, cell: ({ level }) => LEVELS[level] },
  { title: "MESSAGE", width: 10, grow: 1, cell: ({ message }) => message },
];

export function EventsView(size: Size): ReactNode {
  const { call } = useRouter();
  const { openDialog } = useUi();
  return (
    <List
      id="events"
      title="Events"
      columns={COLUMNS}
      orders={[["time", "descending"]]}
      follows
      fetch={(query) => call("events", query)}
      empty="Nothing has happened yet."
      actions={({ onRow }) => [
        onRow({ keys: ["enter"], hint: "read", help: "Show it in full" }, ({ time, message }) =>
          openDialog(<Pager title={new Date(time).toString().slice(0, 24)}>{message}</Pager>),
        ),
      ]}
      {...size}
    />
  );
}
