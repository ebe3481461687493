// What one binary hands to the next. Every later release must read every format that an earlier one writes.

import type { HealthStatus } from "../../health/status.ts";
import type { Problem } from "../../model/problem.ts";
import type { SavedConnection } from "../../net/handover/saved-connection.ts";
import type { SavedLinks } from "../../site/links.ts";
import type { LogEvent } from "../../telemetry/logs/event-history.ts";
import type { RankedClient } from "../../telemetry/traffic/client-ranking.ts";
import type { RateHistory } from "../../telemetry/traffic/rate-meter.ts";
import type { UnmatchedRow } from "../../telemetry/traffic/samples.ts";
import type { SavedArchive } from "../../telemetry/traffic/traffic-archive.ts";
import type { StartSettings } from "../daemon.ts";

export const HANDOVER_FORMAT = 1;

/** Holds the descriptor to read a Handover from, or `check` to ask for a PreflightReport on stdout. */
export const HANDOVER_VARIABLE = "SNI_EDGE_HANDOVER";

/** Holds the path that identifies the router, since searching for the file again might find another. */
export const SOURCE_VARIABLE = "SNI_EDGE_HANDOVER_SOURCE";

/** These signals stay pending during an upgrade, until the new binary has handlers for them. */
export const HANDLED_SIGNALS = ["SIGHUP", "SIGINT", "SIGTERM", "SIGUSR1"] as const;

/** What a binary prints when it is started with the router's arguments as a preflight check. */
export interface PreflightReport {
  version: string;
  /** The hand-over formats that it can read. */
  formats: number[];
  /** The configuration that it found. */
  path: string;
  errors: string[];
  /** The SHA-256 of the file that it read. Older binaries leave out this and `keepsSettings`. */
  digest?: string;
  /** It takes over with the user, group and workers that the router has, whatever the file now says. */
  keepsSettings?: true;
}

export interface Handover {
  format: number;
  /** The version of the binary that wrote this. */
  version: string;
  startedAt: number;
  /** When traffic stopped. */
  frozenAt: number;
  upgrades: number;
  /** The file that passed the preflight check, in Base64. The one on disk may change at any moment. */
  file?: string;
  /** Replaces `file` for a router whose file has not been written yet. */
  fileMissing?: Problem;
  /** What the file said when the router started. Older binaries leave out this and `workers`. */
  settings?: StartSettings;
  workers?: number;
  /** The path of the control socket. It cannot be worked out again once root has been dropped. */
  control?: string;
  sockets: [binding: string, descriptor: number][];
  logFiles: [path: string, descriptor: number][];
  /** The values are connections, bytes up, bytes down, refused, failures and blocked. Older binaries leave out the last. */
  counters: [key: string, values: number[]][];
  drained: [address: string, since: number][];
  health: [probe: string, status: HealthStatus][];
  events: LogEvent[];
  unmatched: UnmatchedRow[];
  /** Older binaries leave out this, `rates` and `clients`. */
  archive?: SavedArchive;
  /** The last seconds of all traffic, and of the busiest routes, by counter key. */
  rates?: [key: string, history: RateHistory][];
  clients?: RankedClient[];
  /** Older binaries have no sites. */
  links?: SavedLinks;
  connections: SavedConnection[];
}
