// What one binary hands to the next. Every later release must read every format that an earlier one writes.
import type { HealthStatus } from "../../health/monitor.ts";
import type { SavedConnection } from "../../net/handover/saved-connection.ts";
import type { LogEvent } from "../../telemetry/logger.ts";
import type { UnmatchedRow } from "../../telemetry/sightings.ts";

export const FORMAT = 1;
export const READABLE_FORMATS = [FORMAT];

/** Holds `check`, to ask for a Verdict on stdout, or the descriptor to read a Handover from. */
export const HANDOVER_VARIABLE = "SNI_EDGE_HANDOVER";

/** What a binary says when it is started with the router's own arguments, only to check. */
export interface Verdict {
  version: string;
  formats: number[];
  /** The configuration that it found. */
  path: string;
  errors: string[];
}

export interface Handover {
  format: number;
  /** Of the binary that wrote this. */
  version: string;
  startedAt: number;
  /** When traffic stopped. */
  frozenAt: number;
  upgrades: number;
  /** The file as it was checked, in Base64, since it may change at any moment. */
  file?: string;
  /** After dropping root, the usual place for the control socket is another. */
  control?: string;
  sockets: [binding: string, descriptor: number][];
  logFiles: [path: string, descriptor: number][];
  /** Connections, bytes up, bytes down, refused and failures. */
  counters: [key: string, values: number[]][];
  drained: [address: string, since: number][];
  health: [probe: string, status: HealthStatus][];
  events: LogEvent[];
  unmatched: UnmatchedRow[];
  connections: SavedConnection[];
}
