import type { ListenerRow, WaitingRow } from "../../control/messages.ts";
import { type Listing, pageOf } from "../../control/page.ts";
import { describeWaiting } from "../../control/waiting.ts";
import { type Line, span } from "../draw/line.ts";
import { mark } from "../draw/marks.ts";
import { openListenerForm } from "../forms/listener-form.ts";
import type { Ui, View } from "../ui.ts";
import { STATE_WIDTH, TRAFFIC } from "./cells.ts";
import { ListView, onRow } from "./list-view.ts";
import { askToDelete } from "./route-actions.ts";

type Row = ListenerRow & { key: string };
type Sort = "order" | "name" | "hits";

const LISTING: Listing<ListenerRow, Sort, Row> = {
  key: ({ name }) => name,
  text: ({ name, address, protocol }) => `${name} ${address} ${protocol}`,
  orders: { order: () => 0, name: ({ name }) => name, hits: ({ connections }) => connections },
  row: (listener) => ({ ...listener, key: listener.name }),
};

export function listenersView(ui: Ui): View {
  const waitingOf = (row: Row): WaitingRow | undefined =>
    ui.status?.waiting?.find(({ kind, name }) => kind === "listener" && name === row.name);
  return new ListView<Row, Sort>(ui, {
    title: "Listeners",
    orders: [["order"], ["hits", "descending"], ["name"]],
    columns: [
      {
        title: "LISTENER",
        width: 10,
        grow: 1,
        max: 24,
        kind: "name",
        sort: "name",
        cell: ({ name }) => name,
      },
      { title: "ADDRESS", width: 16, grow: 1, max: 40, kind: "name", cell: ({ address }) => address },
      { title: "STATE", width: STATE_WIDTH, cell: (row) => drawState(waitingOf(row)) },
      { title: "PROTOCOL", width: 8, grow: 1, max: 8, cell: ({ protocol }) => protocol },
      { ...TRAFFIC.hits, shed: 1 },
      TRAFFIC.open,
      { ...TRAFFIC.down, shed: 3 },
      { ...TRAFFIC.up, shed: 4 },
      { ...TRAFFIC.errors, shed: 2 },
    ],
    fetch: async (query) => pageOf(ui.status?.listeners ?? [], query, LISTING),
    empty: "No listeners are open.",
    actions: (row) => [
      { keys: ["a"], hint: "add", help: "Add a listener", changes: true, run: () => openListenerForm(ui) },
      onRow(
        row,
        { keys: ["e", "enter"], hint: "edit", help: "Edit the listener", changes: true },
        ({ name }) => openListenerForm(ui, name),
      ),
      onRow(
        row,
        { keys: ["d", "delete"], hint: "delete", help: "Delete the listener", changes: true },
        ({ name }) => askToDelete(ui, { kind: "listener", name }),
      ),
    ],
    foot(row) {
      const waiting = waitingOf(row);
      if (waiting) return [mark(waiting.error === null ? "warn" : "bad"), span(describeWaiting(waiting))];
      return row.fell_back ? [span("▲ port 443 was not permitted", "warn")] : [];
    },
  });
}

function drawState(waiting: WaitingRow | undefined): Line {
  if (!waiting) return [mark("good"), span("open")];
  return waiting.error === null
    ? [mark("warn"), span("waiting", "warn")]
    : [mark("bad"), span("failed", "bad")];
}
