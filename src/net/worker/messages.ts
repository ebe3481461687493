import type { AddressRange } from "../../address/range.ts";
import type { Resolution } from "../../model/resolution.ts";
import type { CounterMemory } from "../../telemetry/counters.ts";
import type { Adoption, SavedConnection } from "../handover/saved-connection.ts";
import type { NameQuery } from "../state/dial-attempt.ts";
import type { Plan } from "../state/worker-config.ts";
import type { ConnectionList, ConnectionQuery, OpenClient } from "./connection-list.ts";

export type { BridgeAddress } from "../bridge/request.ts"; // SHIM
export type { Report } from "../context/worker-message.ts"; // SHIM
export type { Plan, PlannedBackend, PlannedListener, PlannedRoute } from "../state/worker-config.ts"; // SHIM

/** What the main thread can ask of a worker. */
export interface WorkerApi {
  /** Once it answers, the worker no longer uses the sockets of removed listeners. */
  apply(config: Plan): void;
  /** Stops accepting for good. */
  drain(): void;
  /** Closes every connection, and sends the last report. */
  stop(): void;
  listConnections(query: ConnectionQuery): ConnectionList;
  /** Lists the clients that have the most connections open, and the fastest. */
  listClients(): OpenClient[];
  /** Closes the connections of the clients in these ranges, and returns their number. */
  closeClient(ranges: AddressRange[]): number;
  /** Returns false if this worker has no such connection. */
  closeConnection(id: number): boolean;
  resolved(query: NameQuery, resolution: Resolution): void;
  /** Is called before and after dropping root, to keep the right to dial from clients' addresses. */
  keepTransparency(stage: "before" | "after"): void;
  /** Saves the connections for an upgrade, and then does nothing while the gate's cell is zero. */
  freeze(gate: Int32Array): { connections: SavedConnection[]; bridged: number };
  /** Takes over an earlier binary's connections, at the first `apply`. Their slots are in `counters`. */
  adopt(connections: Adoption[], counters: CounterMemory, lastId: number): void;
}

export type WorkerCall = {
  [Method in keyof WorkerApi]: { id: number; method: Method; args: Parameters<WorkerApi[Method]> };
}[keyof WorkerApi];
