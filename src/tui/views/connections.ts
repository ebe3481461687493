import type { ConnectionRow, ConnectionSort } from "../../control/messages.ts";
import { formatBytes, formatDuration } from "../../text/figures.ts";
import { confirm } from "../dialogs/choice.ts";
import { span } from "../draw/line.ts";
import type { Ui, View } from "../ui.ts";
import { NONE, nameCell, rateCell } from "./cells.ts";
import { ListView, onRow } from "./list-view.ts";

export function connectionsView(ui: Ui): View {
  return new ListView<ConnectionRow, ConnectionSort>(ui, {
    title: "Connections",
    follows: true,
    orders: [
      ["rate", "descending"],
      ["bytes", "descending"],
      ["age", "descending"],
      ["name"],
      ["client"],
      ["backend"],
    ],
    columns: [
      {
        title: "CLIENT",
        width: 15,
        grow: 1,
        max: 28,
        kind: "name",
        sort: "client",
        cell: ({ client }) => client,
      },
      {
        title: "NAME",
        width: 18,
        grow: 2,
        max: 44,
        kind: "name",
        sort: "name",
        cell: ({ name }) => nameCell(name),
      },
      { title: "ALPN", width: 8, grow: 1, max: 14, shed: 3, cell: ({ alpn }) => alpn.join(",") || NONE },
      {
        title: "ROUTE",
        width: 18,
        grow: 1,
        max: 30,
        kind: "name",
        shed: 4,
        cell: ({ route }) => route ?? NONE,
      },
      {
        title: "BACKEND",
        width: 15,
        grow: 1,
        max: 28,
        kind: "name",
        shed: 1,
        sort: "backend",
        cell: ({ backend, state }) => backend ?? [span(state, "dim")],
      },
      { title: "AGE", width: 6, kind: "number", sort: "age", cell: ({ age_ms }) => formatDuration(age_ms) },
      {
        title: "BYTES",
        width: 7,
        kind: "number",
        shed: 2,
        sort: "bytes",
        cell: (row) => formatBytes(row.bytes_up + row.bytes_down),
      },
      { title: "RATE", width: 9, kind: "number", sort: "rate", cell: ({ rate }) => rateCell(rate) },
    ],
    fetch: (query) => ui.call("connections", query),
    empty: "No connections are open.",
    actions: (row) => [
      onRow(
        row,
        { keys: ["d", "delete"], hint: "close", help: "Close the connection", changes: true },
        (it) => askToClose(ui, it),
      ),
    ],
    foot: ({ listener, alpn, bytes_down, bytes_up }) => [
      span(
        `${[listener, ...alpn].join(" · ")}  ↓ ${formatBytes(bytes_down)}  ↑ ${formatBytes(bytes_up)}`,
        "dim",
      ),
    ],
  });
}

function askToClose(ui: Ui, { id, client, name, listener }: ConnectionRow): void {
  confirm(
    ui,
    "Close connection",
    `Cut ${client} off from ${name ?? listener}? This cannot be undone.`,
    async () => {
      const closed = await ui.call("close_connection", { id });
      ui.notify("good", closed ? `Closed the connection from ${client}.` : "It had already ended.");
      await ui.refresh();
    },
  );
}
