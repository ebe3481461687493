import { resolve } from "node:path";
import type { Config, LogDestination } from "../model/config.ts";

/** Converts a path to a `log.to`. Standard streams go by name, since in a container they may be sockets. */
export function toLogDestination(path: string): string {
  return /^\/dev\/(stdout|stderr)$/.exec(path)?.[1] ?? resolve(path);
}

export function listLogs({ log, listeners }: Config): { to: LogDestination }[] {
  return [log, log.access, ...listeners.map(({ accessLog }) => accessLog)].flatMap((each) => each || []);
}

export function setLogFileMode(config: Config, mode: number): void {
  for (const { to } of listLogs(config)) if (to.kind === "file") to.mode = mode;
}
