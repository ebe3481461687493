import type { LimitFunction } from "p-limit";
import type { Status } from "../control/messages.ts";
import type { Config } from "../model/config.ts";
import type { Problem } from "../model/problem.ts";
import type { Platform } from "../net/platform/platform.ts";
import type { Logger } from "../telemetry/logs/logger.ts";
import { UserError } from "../text/user-error.ts";
import type { Router } from "./router/router.ts";
import type { DnsService } from "./services/dns-service.ts";
import type { AddressWatcher } from "./sockets/address-watcher.ts";
import type { Service } from "./sockets/service-sockets.ts";
import type { ConfigSource } from "./source/config-source.ts";

/** The keys that take effect only when the router starts. */
export type StartSettings = Pick<Config, "workers" | "user" | "group">;

/** The parts and the state of a running process. The functions in `changes`, `lifecycle` and `upgrade` act on it. */
export interface Daemon {
  readonly source: ConfigSource;
  readonly platform: Platform;
  readonly logger: Logger;
  readonly router: Router;
  readonly dns: DnsService;
  /** Every service, `dns` included. */
  readonly services: Service[];
  readonly addressWatcher: AddressWatcher;
  /** Runs a task once those before it have ended. Every change, stop and upgrade goes through this queue. */
  readonly runExclusive: LimitFunction;
  readonly startedAt: number;
  readonly startSettings: StartSettings;
  readonly upgrades: number;
  /** The file that stdout goes to, if the router is detached. */
  readonly logFile: string | undefined;
  state: Status["state"];
  /** Why the last reload failed. This is empty while the file on disk is the one that is live. */
  reloadErrors: string[];
  /** The errors and warnings of the last load. */
  problems: readonly Problem[];
  controlPath?: string;
}

/** Throws a UserError if the configuration is not a file that can be edited. */
export function editablePath({ source }: Daemon): string {
  if (source.readOnly !== undefined) throw new UserError(source.readOnly);
  return source.path;
}

export function checkRunning({ state }: Daemon): void {
  if (state !== "running") throw new UserError("the router is stopping");
}
