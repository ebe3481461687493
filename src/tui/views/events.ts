import type { EventRow } from "../../control/messages.ts";
import { showText } from "../dialogs/pager.ts";
import { type Line, span } from "../draw/line.ts";
import { mark } from "../draw/marks.ts";
import type { Ui, View } from "../ui.ts";
import { TIME } from "./cells.ts";
import { ListView, onRow } from "./list-view.ts";

export function eventsView(ui: Ui): View {
  return new ListView<EventRow, "time">(ui, {
    title: "Events",
    follows: true,
    orders: [["time", "descending"]],
    columns: [
      TIME,
      { title: "LEVEL", width: 9, cell: levelCell },
      { title: "MESSAGE", width: 10, grow: 1, cell: ({ message }) => message },
    ],
    fetch: (query) => ui.call("events", query),
    empty: "Nothing has happened yet.",
    actions: (row) => [
      onRow(row, { keys: ["enter"], hint: "read", help: "Show it in full" }, ({ time, message }) =>
        showText(ui, new Date(time).toString().slice(0, 24), message),
      ),
    ],
  });
}

function levelCell({ level }: EventRow): Line {
  if (level !== "error" && level !== "warning") return [span(`· ${level}`, "dim")];
  const severity = level === "error" ? "bad" : "warn";
  return [mark(severity), span(level, severity)];
}
