// The part of the unit that follows the file.
import { dirname } from "node:path";
import type { Config } from "../../model/config.ts";
import type { Machine } from "../host/filesystem.ts";
import { HOMES, isWithin, TEMPORARY } from "../places.ts";
import { isWritten, listUsedPaths } from "./used-paths.ts";

export interface Sandbox {
  hidesHomes: boolean;
  hidesTemporary: boolean;
  /** Directories, or single files. */
  writable: string[];
  /** It has CAP_NET_RAW, for `source: client`. */
  maySpoof: boolean;
  stopSeconds: number;
}

const STOP_MARGIN_SECONDS = 10;

/** The tightest one in which the file works. */
export function sandboxFor(file: string, config: Config, machine: Machine): Sandbox {
  const used = listUsedPaths(config);
  const bothEnds = (path: string): string[] => [path, machine.resolve(path)];
  const reached = used.flatMap(({ path }) => bothEnds(path));
  const written = [file, ...used.filter(isWritten).map(({ path }) => path)];
  return {
    hidesHomes: !reached.some((path) => isWithin(path, HOMES)),
    hidesTemporary: !reached.some((path) => isWithin(path, TEMPORARY)),
    writable: [...new Set(written.map((path) => dirname(machine.resolve(path))))],
    maySpoof: config.routes.some(({ source }) => source === "client"),
    stopSeconds: secondsToStop(config) + STOP_MARGIN_SECONDS,
  };
}

export function secondsToStop({ timeouts }: Config): number {
  return Math.ceil((timeouts.grace + timeouts.drain) / 1000);
}

/** Whether the service cannot see the path. Without a sandbox, the answer is for the tightest one. */
export function isHidden(path: string, machine: Machine, sandbox?: Sandbox): boolean {
  const { hidesHomes = true, hidesTemporary = true } = sandbox ?? {};
  const hidden = [...(hidesHomes ? HOMES : []), ...(hidesTemporary ? TEMPORARY : [])];
  return [path, machine.resolve(path)].some(
    (it) => isWithin(it, hidden) || (isWithin(it, ["/dev"]) && !isWithin(it, ["/dev/shm"])),
  );
}
