import { basename, dirname, join } from "node:path";
import type { Config } from "../../model/config.ts";
import { SERVICE_DIRECTORY } from "../../runtime.ts";
import { type ServiceFiles, withAncestors } from "../host/filesystem.ts";
import {
  CONFIG_DIR,
  HOME_DIRS,
  isWithin,
  LOG_DIR,
  PRIVATE_DIR,
  SYSTEM_DIRS,
  TEMP_DIRS,
  VOLATILE_DIRS,
} from "../host/paths.ts";
import { listUsedPaths, needsWrite, type UsedPath } from "../unit/sandbox.ts";

export interface Relocation {
  moves: (UsedPath & { to: string })[];
  /** These logs stay in place, and the installer gives them to the service's user. */
  logsToChown: string[];
}

const OTHERS_MAY_ENTER = 0o001;

/**
 * Finds a place for each log and unix listener that the service can write to, even after a reboot.
 * `isTrusted` is false if the service could have edited the configuration to claim someone else's file.
 */
export function planRelocation(config: Config, files: ServiceFiles, isTrusted: boolean): Relocation {
  const used = listUsedPaths(config);
  const taken = new Set(used.map(({ path }) => path));
  const relocation: Relocation = { moves: [], logsToChown: [] };
  for (const entry of used.filter(needsWrite)) {
    const { path, use } = entry;
    if (isUsable(entry, files)) continue;
    if (use === "log" && isSafeToChown(path, files, isTrusted)) {
      relocation.logsToChown.push(path);
      continue;
    }
    const directory = use === "log" ? LOG_DIR : isPublic(path, files) ? SERVICE_DIRECTORY : PRIVATE_DIR;
    let to = join(directory, basename(path));
    for (let n = 2; taken.has(to); n++) to = join(directory, `${n}-${basename(path)}`);
    taken.add(to);
    relocation.moves.push({ ...entry, to });
  }
  return relocation;
}

function isUsable({ path, use }: UsedPath, files: ServiceFiles): boolean {
  const directory = dirname(files.resolve(path));
  const managed = [LOG_DIR, SERVICE_DIRECTORY, PRIVATE_DIR];
  if (managed.includes(directory) && (use === "listener" || !files.exists(path))) return true;
  if (isWithin(directory, TEMP_DIRS) && !TEMP_DIRS.includes(directory)) return false;
  // A socket is created at each start, and a volatile log after each reboot.
  if (use === "listener" || isWithin(directory, VOLATILE_DIRS))
    return files.may("w", directory) && (use === "listener" || files.mayAppend(path));
  return files.mayAppend(path);
}

function isSafeToChown(path: string, files: ServiceFiles, isTrusted: boolean): boolean {
  const real = files.resolve(path);
  const stats = files.stat(real);
  if (stats && !(stats.isFile() && stats.nlink === 1)) return false;
  if (isWithin(real, [CONFIG_DIR, LOG_DIR])) return true;
  if (stats && !isTrusted) return false;
  if (TEMP_DIRS.includes(dirname(real))) return true;
  if (isWithin(real, [...HOME_DIRS, ...VOLATILE_DIRS, ...SYSTEM_DIRS])) return false;
  return files.mayEnter(files.nearestExisting(dirname(real)));
}

/** Says whether everyone can reach the socket. Moving it must not give more users access. */
function isPublic(path: string, files: ServiceFiles): boolean {
  const modes = withAncestors(dirname(files.resolve(path))).map((directory) => files.stat(directory)?.mode);
  return modes.every((mode) => mode === undefined || mode & OTHERS_MAY_ENTER);
}
