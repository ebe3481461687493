// What the main thread and a worker say to each other.
import type { AddressRange } from "../../address/range.ts";
import type { Limits, Listener, LogFormat, Route, Timeouts } from "../../model/config.ts";
import type { ProbeResult } from "../../model/probe-result.ts";
import type { Resolution, ResolveOptions } from "../../model/resolution.ts";
import type { Destination } from "../../routing/destination.ts";
import type { RouteIndex } from "../../routing/route-index.ts";
import type { SharedTexts } from "../../routing/shared-texts.ts";
import type { ClientCounts } from "../../telemetry/client-ranking.ts";
import type { CounterMemory } from "../../telemetry/counters.ts";
import type { Sightings } from "../../telemetry/sightings.ts";
import type { Adoption, SavedConnection } from "../handover/saved-connection.ts";
import type { ConnectionList, ConnectionQuery, OpenClient } from "./connection-list.ts";

/** A configuration, in the form that workers run. Slots are those of `counters`. */
export interface Plan {
  listeners: PlannedListener[];
  index: RouteIndex;
  /** Each a PlannedRoute in JSON, which a worker reads when a client first needs it. */
  routes: SharedTexts;
  counters: CounterMemory;
  /** Counts all connections. */
  totalSlot: number;
  timeouts: Timeouts;
  limits: Limits;
  batching: boolean;
  /** For a ClientTable. It stays once there has been a limit per client. */
  clientMemory?: SharedArrayBuffer;
  /** For the Pace of the overall bandwidth. */
  paceMemory: SharedArrayBuffer;
  bridge?: BridgeAddress;
}

/** Where the main thread wraps connections to HTTPS proxies in TLS. */
export interface BridgeAddress {
  port: number;
  /** Keeps other programs on this machine out. */
  token: string;
}

export interface PlannedListener extends Listener {
  /** One for each of its ports. */
  sockets: number[];
  slot: number;
  /** Absent: no access log. */
  log?: { destination: string; format: LogFormat; template?: string };
}

export interface PlannedRoute extends Omit<Route, "match" | "backends" | "health" | "enabled" | "line"> {
  slot: number;
  /** For each of `listeners`, in its order. */
  backends: PlannedBackend[][];
}

export interface PlannedBackend {
  destination: Destination;
  slot: number;
  /** Holds the DOWN flag. Absent without a probe. */
  healthSlot?: number;
  /** The key to report dials under, if they stand in for probes. */
  passiveKey?: string;
}

/** What a worker can be asked, and what it answers. */
export interface Calls {
  /** Once it answers, the worker no longer uses the sockets of listeners that left. */
  apply(plan: Plan): void;
  /** Stops accepting for good. */
  drain(): void;
  /** Closes every connection, and sends its last report. */
  stop(): void;
  listConnections(query: ConnectionQuery): ConnectionList;
  /** The clients that have the most connections open, or the fastest. */
  listClients(): OpenClient[];
  /** Closes the connections of the clients in these ranges, and counts them. */
  closeClient(ranges: AddressRange[]): number;
  /** False if this worker has no such connection. */
  closeConnection(id: number): boolean;
  resolved(query: NameQuery, resolution: Resolution): void;
  keepTransparency(stage: "before" | "after"): void;
  /** Describes its connections, and then does nothing until the gate's cell is no longer zero. */
  freeze(gate: Int32Array): { connections: SavedConnection[]; bridged: number };
  /** Takes over connections that an earlier binary saved, at the first `apply`. Their slots are in `counters`. */
  adopt(connections: Adoption[], counters: CounterMemory, lastId: number): void;
}

export type Call = {
  [Method in keyof Calls]: { id: number; method: Method; args: Parameters<Calls[Method]> };
}[keyof Calls];

export interface NameQuery extends ResolveOptions {
  hostname: string;
}

/** Sent twice a second while there is traffic, even if empty. */
export interface Report extends Sightings {
  accessLines: [destination: string, lines: string][];
  /** Lines left out because the main thread was behind. */
  droppedLines: number;
  /** The latest for each `passiveKey`. */
  dials: [key: string, result: ProbeResult][];
  clients: [address: string, counts: ClientCounts][];
  /** At most one per key. */
  warnings: { key: string; message: string }[];
}

export type WorkerMessage =
  | { type: "answer"; id: number; value: unknown }
  | { type: "resolve"; query: NameQuery }
  | { type: "report"; report: Report };

export interface WorkerSettings {
  lane: number;
  lanes: number;
  /** One shared cell: the weight of the reports that the main thread has yet to read. */
  backlog: Int32Array;
}

/** Roughly the bytes that a report takes while it waits. */
export function weigh({ accessLines, hits, failures, unmatched, clients }: Report): number {
  const text = accessLines.reduce((length, [, lines]) => length + lines.length, 0);
  return text + 200 * (1 + hits.length + failures.length + unmatched.length + clients.length);
}
