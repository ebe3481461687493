import type { Config } from "../../model/config.ts";
import { SYSLOG_SOCKET } from "../../model/constants.ts";
import { STREAM_PATHS } from "../../telemetry/logs/journal.ts";
import { logDestinationsOf } from "../../telemetry/logs/log-destination.ts";

export interface UsedPath {
  path: string;
  /** The router creates a `log` or a `listener`, and connects to the others. */
  use: "log" | "listener" | "backend" | "syslog";
  line?: number;
}

const ALWAYS_AVAILABLE = new Set([...STREAM_PATHS.keys(), "/dev/null", SYSLOG_SOCKET]);

/** Lists the files and unix sockets that a configuration names, each once. */
export function listUsedPaths(config: Config): UsedPath[] {
  const used = new Map<string, UsedPath>();
  const add = (use: UsedPath["use"], path: string, line?: number): void => {
    if (!used.has(path) && !ALWAYS_AVAILABLE.has(path)) used.set(path, { path, use, line });
  };
  for (const to of [...logDestinationsOf(config), config.log.access ? config.log.access.to : undefined]) {
    if (to?.kind === "file") add("log", to.path);
    if (to?.kind === "syslog") add("syslog", to.socket);
  }
  for (const server of [...config.listeners, config.stats])
    if (server?.address.kind === "unix") add("listener", server.address.path);
  for (const { backends, line } of config.routes)
    for (const backend of backends) if (backend.kind === "unix") add("backend", backend.path, line);
  return [...used.values()];
}

export function needsWrite({ use }: UsedPath): boolean {
  return use === "log" || use === "listener";
}
