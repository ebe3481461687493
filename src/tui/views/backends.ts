import type { BackendRow, BackendSort } from "../../control/messages.ts";
import { formatLatency, formatSince } from "../../text/figures.ts";
import { showText } from "../dialogs/pager.ts";
import { type Line, span } from "../draw/line.ts";
import type { Column } from "../draw/table.ts";
import type { Ui, View } from "../ui.ts";
import { NONE, STATE_WIDTH, stateCell, TRAFFIC } from "./cells.ts";
import { ListView, onRow } from "./list-view.ts";

const DAY_MS = 86_400_000;

export const BACKEND_COLUMNS: Column<BackendRow>[] = [
  { title: "BACKEND", width: 16, grow: 1, max: 32, kind: "name", sort: "address", cell: ({ key }) => key },
  { title: "STATE", width: STATE_WIDTH, sort: "state", cell: ({ state }) => stateCell(state) },
  {
    title: "FOR",
    shed: 1,
    width: 6,
    kind: "number",
    cell: ({ since }) => (since === null ? NONE : formatSince(since)),
  },
  {
    title: "PROBE",
    shed: 2,
    width: 7,
    kind: "number",
    sort: "latency",
    cell: ({ latency_ms }) => (latency_ms === null ? NONE : formatLatency(latency_ms)),
  },
  { title: "CERT", width: 9, kind: "number", sort: "expiry", cell: expiryCell },
  { ...TRAFFIC.open, shed: 4 },
  { ...TRAFFIC.rate, shed: 5 },
  { ...TRAFFIC.hits, shed: 7 },
  { title: "ROUTES", width: 20, grow: 1, max: 50, shed: 6, cell: ({ routes }) => routes.join(", ") },
  { title: "LAST ERROR", width: 18, grow: 2, shed: 3, cell: errorCell },
];

function expiryCell({ certificate_expires_at: time, certificate_state: state }: BackendRow): Line {
  if (time === null) return NONE;
  if (state === "expired") return [span("✕ expired", "bad")];
  if (state === "not_yet_valid") return [span("✕ not yet", "bad")];
  const days = Math.floor((time - Date.now()) / DAY_MS);
  return [state === "expiring" ? span(`▲ ${days}d`, "warn") : span(`${days}d`)];
}

function errorCell({ last_error, state }: BackendRow): Line {
  return last_error === null ? [] : [span(last_error, state === "down" ? "bad" : "dim")];
}

export function backendsView(ui: Ui): View {
  return new ListView<BackendRow, BackendSort>(ui, {
    title: "Backends",
    columns: BACKEND_COLUMNS,
    orders: [
      ["state"],
      ["rate", "descending"],
      ["active", "descending"],
      ["latency", "descending"],
      ["expiry"],
      ["address"],
    ],
    fetch: (query) => ui.call("backends", query),
    empty: "No route has a backend yet.",
    actions: (row) => [
      onRow(row, { keys: ["enter"], hint: "details", help: "Show it in full" }, (it) =>
        showText(ui, it.key, describe(it)),
      ),
      onRow(
        row,
        {
          keys: ["x"],
          hint: row?.state === "drained" ? "restore" : "drain",
          help: "Drain or restore it",
          changes: true,
        },
        (it) => toggleDrain(ui, it),
      ),
    ],
    foot: (row) => (row.state === "down" ? errorCell(row) : [span(row.routes.join(", "), "dim")]),
  });
}

function describe({ routes, last_error, certificate_expires_at: expiry }: BackendRow): string {
  return [
    `Used by ${routes.join(", ")}`,
    `Last error: ${last_error ?? "none"}`,
    ...(expiry === null ? [] : [`Its certificate is valid until ${new Date(expiry).toUTCString()}`]),
  ].join("\n");
}

async function toggleDrain(ui: Ui, { key: address, state }: BackendRow): Promise<void> {
  const drained = state !== "drained";
  await ui.call("drain_backend", { address, drained });
  ui.remember({
    what: `${drained ? "drained" : "restored"} ${address}`,
    run: () => ui.call("drain_backend", { address, drained: !drained }),
  });
  ui.notify("good", drained ? `Drained ${address}: it gets no new connections.` : `Restored ${address}.`);
  await ui.refresh();
}
