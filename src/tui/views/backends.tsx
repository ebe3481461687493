import type { ReactNode } from "react";
import type { BackendRow } from "../../control/messages.ts";
import { SITE_PREFIX } from "../../model/constants.ts";
import { hasSitePrefix } from "../../model/values/site.ts";
import { formatLatency, formatSince } from "../../text/format.ts";
import { type Column, List, type Size, Text } from "../components/index.ts";
import { Pager } from "../dialogs/pager.tsx";
import { useRouter, useUi } from "../hooks/index.ts";
import { COLUMN, StateCell } from "./columns.tsx";

const DAY_MS = 86_400_000;

const COLUMNS: Column<BackendRow>[] = [
  { title: "BACKEND", width: 16, grow: 1, max: 32, kind: "name", sort: "address", cell: addressCell },
  { ...COLUMN.state, sort: "state", cell: ({ state }) => <StateCell state={state} /> },
  { title: "FOR", width: 6, kind: "number", priority: 1, cell: ({ since }) => since && formatSince(since) },
  { title: "PROBE", width: 7, kind: "number", priority: 2, sort: "latency", cell: latencyCell },
  { title: "CERT", width: 9, kind: "number", sort: "expiry", cell: expiryCell },
  { ...COLUMN.open, priority: 4 },
  { ...COLUMN.rate, priority: 5 },
  { ...COLUMN.hits, priority: 7 },
  { title: "ROUTES", width: 20, grow: 1, max: 50, priority: 6, cell: ({ routes }) => routes.join(", ") },
  { title: "LAST ERROR", width: 18, grow: 2, priority: 3, cell: errorCell },
];

/** A backend at a site has a longer label. These widths keep the same columns at 80 wide. */
const WIDTHS_WITH_SITES: Record<string, number> = { BACKEND: 21, "LAST ERROR": 14 };
const COLUMNS_WITH_SITES = COLUMNS.map((column) => ({
  ...column,
  width: WIDTHS_WITH_SITES[column.title] ?? column.width,
}));

export function useBackendColumns(): Column<BackendRow>[] {
  return useRouter().status?.sites?.length ? COLUMNS_WITH_SITES : COLUMNS;
}

export function BackendsView(size: Size): ReactNode {
  const { call } = useRouter();
  const columns = useBackendColumns();
  const { openDialog, announceChange } = useUi();

  async function toggleDrain({ key: address, state }: BackendRow): Promise<void> {
    const drained = state !== "drained";
    await call("drain_backend", { address, drained });
    const label = `${drained ? "drained" : "restored"} ${address}`;
    const text = drained ? `Drained ${address}: it gets no new connections.` : `Restored ${address}.`;
    await announceChange(text, { label, run: () => call("drain_backend", { address, drained: !drained }) });
  }
  const showDetails = (row: BackendRow): void => openDialog(<Pager title={row.key}>{describe(row)}</Pager>);
  const hint = ({ state }: BackendRow): string => (state === "drained" ? "restore" : "drain");

  return (
    <List
      title="Backends"
      columns={columns}
      orders={{ state: "asc", rate: "desc", active: "desc", latency: "desc", expiry: "asc", address: "asc" }}
      fetch={(query) => call("backends", query)}
      emptyText="No route has a backend yet."
      actions={[
        { keys: ["enter"], hint: "details", help: "Show it in full", onRow: showDetails },
        { keys: ["x"], hint, help: "Drain or restore it", changes: true, onRow: toggleDrain },
      ]}
      footer={(row) => (row.state === "down" ? errorCell(row) : row.routes.join(", "))}
      {...size}
    />
  );
}

/** Where the label of a backend at a site would be cut, it loses its prefix first. */
function addressCell({ key }: BackendRow, width: number): string {
  return key.length > width && hasSitePrefix(key) ? key.slice(SITE_PREFIX.length) : key;
}

function latencyCell({ latency_ms }: BackendRow): ReactNode {
  return latency_ms === null ? null : formatLatency(latency_ms);
}

function expiryCell({ certificate_expires_at: time, certificate_state: state }: BackendRow): ReactNode {
  if (time === null) return null;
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
