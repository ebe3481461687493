import type { UnmatchedRow, UnmatchedSort } from "../../control/messages.ts";
import { formatSince } from "../../text/figures.ts";
import { ExplainDialog } from "../dialogs/explain.ts";
import { span } from "../draw/line.ts";
import { addRoute } from "../forms/route-form.ts";
import type { Ui, View } from "../ui.ts";
import { countCell } from "./cells.ts";
import { ListView, onRow } from "./list-view.ts";

export function unmatchedView(ui: Ui): View {
  return new ListView<UnmatchedRow, UnmatchedSort>(ui, {
    title: "Unmatched names",
    orders: [["count", "descending"], ["last_seen", "descending"], ["name"]],
    columns: [
      { title: "NAME", width: 20, grow: 3, max: 70, kind: "name", sort: "name", cell: ({ key }) => key },
      { title: "COUNT", width: 6, kind: "number", sort: "count", cell: ({ count }) => countCell(count) },
      {
        title: "LAST SEEN",
        width: 10,
        kind: "number",
        sort: "last_seen",
        cell: ({ last_seen }) => `${formatSince(last_seen)} ago`,
      },
      {
        title: "LAST CLIENT",
        width: 15,
        grow: 1,
        max: 30,
        kind: "name",
        shed: 1,
        cell: (row) => row.last_client,
      },
      { title: "LISTENER", width: 10, shed: 2, cell: ({ listener }) => listener },
      {
        title: "WENT TO",
        width: 9,
        cell: ({ defaulted }) => [defaulted ? span("default") : span("▲ nowhere", "warn")],
      },
    ],
    fetch: (query) => ui.call("unmatched", query),
    empty: "Names that no route takes will be listed here.",
    actions: (row) => [
      onRow(
        row,
        { keys: ["a", "enter"], hint: "add a route", help: "Add a route for it", changes: true },
        (it) => addFor(ui, it),
      ),
      onRow(row, { keys: ["w"], hint: "why", help: "Test this name" }, ({ key }) =>
        ui.open(new ExplainDialog(ui, key)),
      ),
    ],
  });
}

function addFor(ui: Ui, { key, listener }: UnmatchedRow): void {
  const protocol = ui.status?.listeners.find(({ name }) => name === listener)?.protocol;
  // A route that names no listener serves these two kinds.
  addRoute(ui, { names: key, listeners: protocol === "tls" || protocol === "quic" ? "" : listener });
}
