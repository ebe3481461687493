// Finds each log and unix listener a place that the service can write to, now and after a reboot.
import { basename, dirname, join } from "node:path";
import type { Config } from "../../model/config.ts";
import { SERVICE_DIRECTORY } from "../../runtime.ts";
import { lineage, type Machine } from "../host/filesystem.ts";
import {
  CONFIG_DIRECTORY,
  HOMES,
  isWithin,
  LOG_DIRECTORY,
  PRIVATE_DIRECTORY,
  SYSTEM,
  TEMPORARY,
  VOLATILE,
} from "../places.ts";
import { isWritten, listUsedPaths, type UsedPath } from "../unit/used-paths.ts";

export interface Move extends UsedPath {
  to: string;
}

export interface Relocation {
  moves: Move[];
  /** Logs that stay where they are, once they are made or given to the service's user. */
  logs: string[];
}

const OWN_DIRECTORIES = [CONFIG_DIRECTORY, LOG_DIRECTORY];
const OTHERS_MAY_ENTER = 0o001;

/** `isTrusted` is false for a file that the service could have written, and which must not win it others' files. */
export function planRelocation(config: Config, machine: Machine, isTrusted: boolean): Relocation {
  const used = listUsedPaths(config);
  const taken = new Set(used.map(({ path }) => path));
  const relocation: Relocation = { moves: [], logs: [] };
  for (const it of used.filter(isWritten)) {
    const { path, use } = it;
    if (isUsable(it, machine)) continue;
    if (use === "log" && mayGive(path, machine, isTrusted)) {
      relocation.logs.push(path);
      continue;
    }
    const directory =
      use === "log" ? LOG_DIRECTORY : isPublic(path, machine) ? SERVICE_DIRECTORY : PRIVATE_DIRECTORY;
    let to = join(directory, basename(path));
    for (let n = 2; taken.has(to); n++) to = join(directory, `${n}-${basename(path)}`);
    taken.add(to);
    relocation.moves.push({ ...it, to });
  }
  return relocation;
}

function isUsable({ path, use }: UsedPath, machine: Machine): boolean {
  const directory = dirname(machine.resolve(path));
  const managed = [LOG_DIRECTORY, SERVICE_DIRECTORY, PRIVATE_DIRECTORY];
  if (managed.includes(directory) && (use === "listener" || !machine.exists(path))) return true;
  if (isWithin(directory, TEMPORARY) && !TEMPORARY.includes(directory)) return false;
  // After a reboot, the log must be made again.
  if (use === "listener" || isWithin(directory, VOLATILE))
    return machine.may("write", directory) && (use === "listener" || machine.mayAppend(path));
  return machine.mayAppend(path);
}

function mayGive(path: string, machine: Machine, isTrusted: boolean): boolean {
  const real = machine.resolve(path);
  const stats = machine.stat(real);
  if (stats && !(stats.isFile() && stats.nlink === 1)) return false;
  if (isWithin(real, OWN_DIRECTORIES)) return true;
  if (stats && !isTrusted) return false;
  if (TEMPORARY.includes(dirname(real))) return true;
  return (
    !isWithin(real, [...HOMES, ...VOLATILE, ...SYSTEM]) && machine.mayEnter(machine.nearest(dirname(real)))
  );
}

/** A socket is open to all who can enter its directory, and a move must not let more in. */
function isPublic(path: string, machine: Machine): boolean {
  const modes = lineage(dirname(machine.resolve(path))).map((directory) => machine.stat(directory)?.mode);
  return modes.every((mode) => mode === undefined || mode & OTHERS_MAY_ENTER);
}
