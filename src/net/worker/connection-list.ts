import { formatAddress } from "../../address/socket-address.ts";
import { clientAddress } from "../../routing/client-group.ts";
import { compileFilter } from "../../text/filter.ts";
import { type SortKey, sortBy } from "../../util/sort.ts";
import type { Context } from "../context/context.ts";
import type { Connection } from "../state/connection.ts";

export const MAX_LISTED = 1000;
const MIN_RATE_WINDOW_MS = 900;

export type ConnectionSort = "age" | "bytes" | "rate" | "client" | "name" | "backend";

export interface ConnectionRow {
  key: string;
  id: number;
  listener: string;
  client: string;
  name: string | null;
  alpn: readonly string[];
  route: string | null;
  backend: string | null;
  /** The site that the backend is at. It is left out for any other backend. */
  site?: string;
  state: string;
  age_ms: number;
  bytes_up: number;
  bytes_down: number;
  /** Bytes a second, in both directions. */
  rate: number;
}

export interface ConnectionQuery {
  filter?: string;
  sort: ConnectionSort;
  descending?: boolean;
  limit?: number;
}

export interface ConnectionList {
  rows: ConnectionRow[];
  total: number;
}

export interface OpenClient {
  address: string;
  active: number;
  /** Bytes a second, in both directions. */
  rate: number;
}

export const CONNECTION_ORDER: Record<ConnectionSort, (row: ConnectionRow) => SortKey> = {
  age: (row) => row.age_ms,
  bytes: (row) => row.bytes_up + row.bytes_down,
  rate: (row) => row.rate,
  client: (row) => row.client,
  name: (row) => row.name ?? "",
  backend: (row) => row.backend ?? "",
};

export function listOpenConnections(context: Context, query: ConnectionQuery): ConnectionList {
  let rows = context.activeConnections().map((connection) => toRow(connection, context.now));
  const matches = compileFilter(query.filter);
  if (matches) {
    rows = rows.filter(({ listener, client, name, alpn, route, backend, site, state }) =>
      matches([listener, client, name, ...alpn, route, backend, site, state].join(" ")),
    );
  }
  return {
    rows: sortBy(rows, CONNECTION_ORDER[query.sort], query.descending).slice(0, query.limit ?? MAX_LISTED),
    total: rows.length,
  };
}

/** Lists the clients that have the most connections open, and the fastest. */
export function listOpenClients(context: Context): OpenClient[] {
  const byAddress = new Map<string, OpenClient>();
  for (const connection of context.activeConnections()) {
    const address = clientAddress(connection.client);
    const client = byAddress.get(address) ?? { address, active: 0, rate: 0 };
    client.active++;
    client.rate += measureRate(connection, context.now);
    byAddress.set(address, client);
  }
  const topBy = (rank: "active" | "rate"): OpenClient[] =>
    sortBy([...byAddress.values()], (client) => client[rank], true).slice(0, MAX_LISTED);
  return [...new Set([...topBy("active"), ...topBy("rate")])];
}

function toRow(connection: Connection, now: number): ConnectionRow {
  return {
    key: String(connection.id),
    id: connection.id,
    listener: connection.listener.name,
    client: formatAddress(connection.client),
    name: connection.name ?? null,
    alpn: connection.alpn,
    route: connection.route?.name ?? null,
    backend: connection.remote ? formatAddress(connection.remote) : null,
    site: connection.site,
    state: connection.phase.state,
    age_ms: Math.round(now - connection.startedAt),
    bytes_up: connection.up.bytes,
    bytes_down: connection.down.bytes,
    rate: measureRate(connection, now),
  };
}

/** Measures the rate since the last listing, so that connections which nobody watches pay nothing. */
function measureRate(connection: Connection, now: number): number {
  const bytes = connection.up.bytes + connection.down.bytes;
  const last = connection.rateSample ?? { at: connection.startedAt, bytes: 0, rate: 0 };
  if (now - last.at < MIN_RATE_WINDOW_MS) return last.rate;
  const stalled = now - connection.activeAt > MIN_RATE_WINDOW_MS && !connection.rateSample;
  const rate = stalled ? 0 : Math.round((Math.max(0, bytes - last.bytes) * 1000) / (now - last.at));
  connection.rateSample = { at: now, bytes, rate };
  return rate;
}
