// What one binary hands to the next. Every later release must read every format that an earlier one writes.

import type { HealthStatus } from "../../health/monitor.ts";
import type { Config } from "../../model/config.ts";
import type { Problem } from "../../model/problem.ts";
import type { SavedConnection } from "../../net/handover/saved-connection.ts";
import type { RankedClient } from "../../telemetry/client-ranking.ts";
import type { LogEvent } from "../../telemetry/logger.ts";
import type { History } from "../../telemetry/sampler.ts";
import type { UnmatchedRow } from "../../telemetry/sightings.ts";
import type { SavedArchive } from "../../telemetry/traffic-archive.ts";

export const FORMAT = 1;
export const READABLE_FORMATS = [FORMAT];

/** Holds `check`, to ask for a Verdict on stdout, or the descriptor to read a Handover from. */
export const HANDOVER_VARIABLE = "SNI_EDGE_HANDOVER";

/** Beside a descriptor: the path that identifies the router, since a search for the file might now find another. */
export const SOURCE_VARIABLE = "SNI_EDGE_HANDOVER_SOURCE";

/** Those that a router may handle, and that wait for the new binary. Any other ends the process, as at any time. */
export const HANDLED_SIGNALS = ["SIGHUP", "SIGINT", "SIGTERM", "SIGUSR1"] as const;

/** What a binary says when it is started with the router's own arguments, only to check. */
export interface Verdict {
  version: string;
  formats: number[];
  /** The configuration that it found. */
  path: string;
  errors: string[];
  /** The SHA-256 of the file that it read. Older binaries leave out this and `keepsSettings`. */
  digest?: string;
  /** It takes over with the user, group and workers that the router has, whatever the file now says. */
  keepsSettings?: true;
}

/** The keys that take effect only at a start. */
export type StartSettings = Pick<Config, "workers" | "user" | "group">;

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
  /** In place of `file`, for a router whose file has yet to be written. */
  fileMissing?: Problem;
  /** What the file said when the router started. Older binaries leave out this and `workers`. */
  settings?: StartSettings;
  workers?: number;
  /** After dropping root, the usual place for the control socket is another. */
  control?: string;
  sockets: [binding: string, descriptor: number][];
  logFiles: [path: string, descriptor: number][];
  /** Connections, bytes up, bytes down, refused, failures and blocked. Older binaries leave out the last. */
  counters: [key: string, values: number[]][];
  drained: [address: string, since: number][];
  health: [probe: string, status: HealthStatus][];
  events: LogEvent[];
  unmatched: UnmatchedRow[];
  /** Older binaries leave out this, `rates` and `clients`. */
  archive?: SavedArchive;
  /** The last seconds of all traffic, and of the busiest routes, by counter key. */
  rates?: [key: string, history: History][];
  clients?: RankedClient[];
  connections: SavedConnection[];
}
