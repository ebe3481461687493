import type { JoinedRouter, Limits, Listener, LogFormat, Route, Timeouts } from "../../model/config.ts";
import type { Destination } from "../../routing/destination.ts";
import type { RouteIndex } from "../../routing/route-index.ts";
import type { StringTable } from "../../routing/string-table.ts";
import type { CounterMemory } from "../../telemetry/traffic/counters.ts";
import type { BridgeAddress } from "../bridge/request.ts";

/** A configuration as the main thread sends it to workers. Each slot is a position in `counters`. */
export interface WorkerConfig {
  listeners: WorkerListener[];
  routers: WorkerRouter[];
  index: RouteIndex;
  /** Each is a WorkerRoute in JSON, which a worker parses when a client first needs it. */
  routes: StringTable;
  counters: CounterMemory;
  totalSlot: number;
  timeouts: Timeouts;
  limits: Limits;
  batching: boolean;
  /** The ClientTable's memory. It stays once there has been a limit per client. */
  clientMemory?: SharedArrayBuffer;
  bandwidthMemory: SharedArrayBuffer;
  bridge?: BridgeAddress;
}

export interface WorkerListener extends Listener {
  /** One for each port. */
  sockets: number[];
  slot: number;
  log?: { destination: string; format: LogFormat; template?: string };
}

/** A router that this machine has joined as a site. */
export interface WorkerRouter extends Pick<JoinedRouter, "name" | "allow"> {
  /** Its clients count as this listener's, and are dialled with the settings of this route, which has no backends. */
  listener: WorkerListener;
  route: WorkerRoute;
}

export interface WorkerRoute extends Omit<Route, "match" | "backends" | "health" | "enabled" | "line"> {
  slot: number;
  /** One list for each of `listeners`, in the same order. */
  backends: WorkerBackend[][];
}

export interface WorkerBackend {
  destination: Destination;
  slot: number;
  /** The slot of the site that it is at. */
  siteSlot?: number;
  /** This slot holds DOWN_FLAG. Undefined means no health check. */
  healthSlot?: number;
  /** The key to report dials under, if they stand in for probes. */
  passiveKey?: string;
}
