import { dirname } from "node:path";
import type { Config } from "../../model/config.ts";
import { SYSLOG_SOCKET } from "../../model/constants.ts";
import { STREAM_PATHS } from "../../telemetry/logs/journal.ts";
import { logDestinationsOf } from "../../telemetry/logs/log-destination.ts";
import type { ServiceFiles } from "../host/filesystem.ts";
import { HOME_DIRS, isWithin, TEMP_DIRS } from "../host/paths.ts";

/** The unit's restrictions that depend on the configuration. */
export interface Sandbox {
  hidesHomes: boolean;
  hidesTemp: boolean;
  writablePaths: string[];
  /** The service has CAP_NET_RAW, which `source: client` needs. */
  maySpoof: boolean;
  stopSeconds: number;
}

const STOP_MARGIN_SECONDS = 10;

export interface UsedPath {
  path: string;
  /** The router creates a `log` or a `listener`, and connects to the others. */
  use: "log" | "listener" | "backend" | "syslog";
  line?: number;
}

const ALWAYS_AVAILABLE = new Set([...STREAM_PATHS.keys(), "/dev/null", SYSLOG_SOCKET]);

/** Returns the tightest sandbox in which the configuration works. */
export function sandboxFor(file: string, config: Config, files: ServiceFiles): Sandbox {
  const used = listUsedPaths(config);
  const reached = used.flatMap(({ path }) => files.withTarget(path));
  const written = [file, ...used.filter(needsWrite).map(({ path }) => path)];
  return {
    hidesHomes: !reached.some((path) => isWithin(path, HOME_DIRS)),
    hidesTemp: !reached.some((path) => isWithin(path, TEMP_DIRS)),
    writablePaths: [...new Set(written.map((path) => dirname(files.resolve(path))))],
    maySpoof: config.routes.some(({ source }) => source === "client"),
    stopSeconds: secondsToStop(config) + STOP_MARGIN_SECONDS,
  };
}

export function secondsToStop({ timeouts }: Config): number {
  return Math.ceil((timeouts.grace + timeouts.drain) / 1000);
}

/** `sandbox` defaults to the tightest one. */
export function sandboxHides(path: string, files: ServiceFiles, sandbox?: Sandbox): boolean {
  const { hidesHomes = true, hidesTemp = true } = sandbox ?? {};
  const hidden = [...(hidesHomes ? HOME_DIRS : []), ...(hidesTemp ? TEMP_DIRS : [])];
  const isDevice = (each: string): boolean => isWithin(each, ["/dev"]) && !isWithin(each, ["/dev/shm"]);
  return files.withTarget(path).some((each) => isWithin(each, hidden) || isDevice(each));
}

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
