import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { dirname } from "node:path";
import { locateConfig, SYSTEM_FILE, userConfigPath } from "../../config/store/locate.ts";
import { isSameFile } from "../../config/store/real-path.ts";
import type { ServiceFiles } from "../host/filesystem.ts";
import { CONFIG_DIR, isWithin, VOLATILE_DIRS } from "../host/paths.ts";
import { readInstalledService } from "../unit/read-unit.ts";
import { sandboxHides } from "../unit/sandbox.ts";

export const BLANK_CONFIG =
  "# Add routes here, with `sudo sni-edge attach` or with `sudo sni-edge route add`.\nroutes: []\n";

export interface FileChoice {
  file: string;
  /** The host path to take the contents from. Undefined means an empty configuration. */
  source?: string;
  /** The installer creates `file`, instead of using it in place. */
  isCopy: boolean;
  /** The file that the user's commands have used so far, if that is a different one. It need not exist. */
  oldFile?: string;
}

export function chooseServiceFile(configFlag: string | undefined, files: ServiceFiles): FileChoice {
  const { path, exists, explicit } = locateConfig(configFlag);
  const installed = readInstalledService(files.root)?.file;
  const current = installed !== undefined && files.exists(installed) ? installed : SYSTEM_FILE;
  const inPlace = (file: string): FileChoice => ({ file, source: files.hostPath(file), isCopy: false });
  const copied = (from: string): FileChoice => ({ ...inPlace(from), file: SYSTEM_FILE, isCopy: true });
  if (explicit) {
    const file = isSameFile(files.hostPath(path), files.hostPath(current)) ? current : path;
    return canUseInPlace(file, files) ? inPlace(file) : { ...copied(path), oldFile: path };
  }

  const found = exists && path !== SYSTEM_FILE ? path : (findSudoUserFile() ?? path);
  const oldFile = isSameFile(found, current) || found === SYSTEM_FILE ? undefined : found;
  const source = oldFile && existsSync(oldFile) ? oldFile : undefined;
  if (!files.exists(current)) return { file: SYSTEM_FILE, source, oldFile, isCopy: true };
  if (!canUseInPlace(current, files))
    return { ...copied(current), oldFile: oldFile ?? files.resolve(current) };
  // The user's file replaces the service's only if nobody has edited that.
  if (source && readFileSync(files.hostPath(current), "utf8") === BLANK_CONFIG)
    return { file: current, source, oldFile, isCopy: true };
  return { ...inPlace(current), oldFile };
}

/** Finds the personal file of the user who ran sudo, since sudo changes $HOME to root's. */
export function findSudoUserFile(): string | undefined {
  const uid = process.env.SUDO_UID;
  if (!uid) return undefined;
  const home = spawnSync("getent", ["passwd", "--", uid], { encoding: "utf8" }).stdout?.split(":")[5];
  const path = home && userConfigPath({ HOME: home });
  return path && existsSync(path) ? path : undefined;
}

/** Says whether the service can read the file where it is, even after a reboot. */
function canUseInPlace(file: string, files: ServiceFiles): boolean {
  const isUsable = (dir: string): boolean =>
    dir === CONFIG_DIR || (!isWithin(dir, VOLATILE_DIRS) && files.mayEnter(dir));
  return !sandboxHides(file, files) && files.withTarget(file).map(dirname).every(isUsable);
}
