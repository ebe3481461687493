import type { Config } from "../../model/config.ts";
import { SYSLOG_SOCKET } from "../../model/defaults.ts";
import { STREAM_PATHS } from "../../telemetry/journal.ts";
import { destinationsOf } from "../../telemetry/log-destination.ts";

export interface UsedPath {
  path: string;
  /** The router makes a `log` or a `listener`, and connects to the others. */
  use: "log" | "listener" | "backend" | "syslog";
  line?: number;
}

/** Every service has these. */
const ALWAYS_THERE = new Set([...STREAM_PATHS.keys(), "/dev/null", SYSLOG_SOCKET]);

/** The files and unix sockets that a configuration names, each once. */
export function listUsedPaths(config: Config): UsedPath[] {
  const used = new Map<string, UsedPath>();
  const add = (use: UsedPath["use"], path: string, line?: number): void => {
    if (!used.has(path) && !ALWAYS_THERE.has(path)) used.set(path, { path, use, line });
  };
  for (const to of [...destinationsOf(config), config.log.access ? config.log.access.to : undefined]) {
    if (to?.kind === "file") add("log", to.path);
    if (to?.kind === "syslog") add("syslog", to.socket);
  }
  for (const it of [...config.listeners, config.stats])
    if (it?.address.kind === "unix") add("listener", it.address.path);
  for (const { backends, line } of config.routes)
    for (const backend of backends) if (backend.kind === "unix") add("backend", backend.path, line);
  return [...used.values()];
}

export function isWritten({ use }: UsedPath): boolean {
  return use === "log" || use === "listener";
}
