import type { ReactNode } from "react";
import type { BackendRow, BackendSort } from "../../control/messages.ts";
import { formatLatency, formatSince } from "../../text/figures.ts";
import type { Size } from "../components/layout.tsx";
import { List } from "../components/list.tsx";
import type { Column } from "../components/table.tsx";
import { Text } from "../components/text.tsx";
import { Pager } from "../dialogs/pager.tsx";
import type { Order } from "../hooks/use-list.ts";
import { useRouter } from "../hooks/use-router.tsx";
import { useUi } from "../hooks/use-ui.tsx";
import { NONE, STATE_WIDTH, State, TRAFFIC } from "./cells.tsx";

const DAY_MS = 86_400_000;

export const BACKEND_COLUMNS: Column<BackendRow>[] = [
  { title: "BACKEND", width: 16, grow: 1, max: 32, kind: "name", sort: "address", cell: ({ key }) => key },
  { title: "STATE", width: STATE_WIDTH, sort: "state", cell: ({ state }) => <State state={state} /> },
  {
    title: "FOR",
    shed: 1,
    width: 6,
    kind: "number",
    cell: ({ since }) => (since ? formatSince(since) : NONE),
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

const ORDERS: Order<BackendSort>[] = [
  ["state"],
  ["rate", "descending"],
  ["active", "descending"],
  ["latency", "descending"],
  ["expiry"],
  ["address"],
];

export function BackendsView(size: Size): ReactNode {
  const { call, refresh } = useRouter();
  const { notify, addUndo, openDialog } = useUi();

  async function toggleDrain({ key: address, state }: BackendRow): Promise<void> {
    const drained = state !== "drained";
    await call("drain_backend", { address, drained });
    addUndo({
      what: `${drained ? "drained" : "restored"} ${address}`,
      run: () => call("drain_backend", { address, drained: !drained }),
    });
    notify("good", drained ? `Drained ${address}: it gets no new connections.` : `Restored ${address}.`);
    await refresh();
  }

  return (
    <List
      id="backends"
      title="Backends"
      columns={BACKEND_COLUMNS}
      orders={ORDERS}
      fetch={(query) => call("backends", query)}
      empty="No route has a backend yet."
      actions={({ row, onRow }) => [
        onRow({ keys: ["enter"], hint: "details", help: "Show it in full" }, (backend) =>
          openDialog(<Pager title={backend.key}>{describe(backend)}</Pager>),
        ),
        onRow(
          {
            keys: ["x"],
            hint: row?.state === "drained" ? "restore" : "drain",
            help: "Drain or restore it",
            changes: true,
          },
          toggleDrain,
        ),
      ]}
      foot={(row) =>
        row.state === "down" ? errorCell(row) : <Text tone="dim">{row.routes.join(", ")}</Text>
      }
      {...size}
    />
  );
}

function expiryCell({ certificate_expires_at: time, certificate_state: state }: BackendRow): ReactNode {
  if (time === null) return NONE;
  if (state === "expired") return <Text tone="bad">✕ expired</Text>;
  if (state === "not_yet_valid") return <Text tone="bad">✕ not yet</Text>;
  const days = `${Math.floor((time - Date.now()) / DAY_MS)}d`;
  return state === "expiring" ? <Text tone="warn">▲ {days}</Text> : days;
}

function errorCell({ last_error, state }: BackendRow): ReactNode {
  return last_error && <Text tone={state === "down" ? "bad" : "dim"}>{last_error}</Text>;
}

function describe({ routes, last_error, certificate_expires_at: expiry }: BackendRow): string {
  return [
    `Used by ${routes.join(", ")}`,
    `Last error: ${last_error ?? "none"}`,
    ...(expiry === null ? [] : [`Its certificate is valid until ${new Date(expiry).toUTCString()}`]),
  ].join("\n");
}
