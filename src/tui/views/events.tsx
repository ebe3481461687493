import type { ReactNode } from "react";
import type { EventRow } from "../../telemetry/logs/event-history.ts";
import { type Column, List, type Size, Text } from "../components/index.ts";
import { Pager } from "../dialogs/pager.tsx";
import { useRouter, useUi } from "../hooks/index.ts";
import { COLUMN } from "./columns.tsx";

const LEVELS: Record<EventRow["level"], ReactNode> = {
  error: <Text tone="bad">✕ error</Text>,
  warning: <Text tone="warn">▲ warning</Text>,
  info: <Text tone="dim">· info</Text>,
  debug: <Text tone="dim">· debug</Text>,
};

const COLUMNS: Column<EventRow>[] = [
  COLUMN.time,
  { title: "LEVEL", width: 9, cell: ({ level }) => LEVELS[level] },
  { title: "MESSAGE", width: 10, grow: 1, cell: ({ message }) => message },
];

export function EventsView(size: Size): ReactNode {
  const { call } = useRouter();
  const { openDialog } = useUi();
  const read = ({ time, message }: EventRow): void =>
    openDialog(<Pager title={new Date(time).toString().slice(0, 24)}>{message}</Pager>);
  return (
    <List
      title="Events"
      columns={COLUMNS}
      orders={{ time: "desc" }}
      sticksToTop
      fetch={(query) => call("events", query)}
      emptyText="Nothing has happened yet."
      actions={[{ keys: ["enter"], hint: "read", help: "Show it in full", onRow: read }]}
      {...size}
    />
  );
}
