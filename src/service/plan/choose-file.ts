// Decides which file the service runs, and what becomes of the one that the user has had so far.
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { dirname } from "node:path";
import { locateConfig, personalPath, SYSTEM_FILE } from "../../config/store/locate.ts";
import { isSameFile } from "../../config/store/real-path.ts";
import { readInstalled } from "../installed.ts";
import type { Machine } from "../host/filesystem.ts";
import { CONFIG_DIRECTORY, isWithin, VOLATILE } from "../places.ts";
import { isHidden } from "../unit/sandbox.ts";

export const STARTER =
  "# Add routes here, with `sudo sni-edge attach` or with `sudo sni-edge route add`.\nroutes: []\n";

export interface FileChoice {
  /** As the service will see it. */
  file: string;
  /** What it is to hold, as this process sees it: itself, or another file. Absent: the starter. */
  source?: string;
  /** The file is to be made, rather than served as it is. */
  isCopy: boolean;
  /** The file that the user's commands have found so far, if it is another. It need not exist. */
  former?: string;
}

export function chooseFile(flag: string | undefined, machine: Machine): FileChoice {
  const { path, exists, explicit } = locateConfig(flag);
  const installed = readInstalled(machine.root)?.file;
  const current = installed !== undefined && machine.exists(installed) ? installed : SYSTEM_FILE;
  const inPlace = (file: string): FileChoice => ({ file, source: machine.at(file), isCopy: false });
  if (explicit) {
    const file = isSameFile(machine.at(path), machine.at(current)) ? current : path;
    return canServe(file, machine)
      ? inPlace(file)
      : { file: SYSTEM_FILE, source: machine.at(path), former: path, isCopy: true };
  }

  const found = exists && path !== SYSTEM_FILE ? path : (findSudoersFile() ?? path);
  const former = isSameFile(found, current) || found === SYSTEM_FILE ? undefined : found;
  const own = former !== undefined && existsSync(former) ? former : undefined;
  if (!machine.exists(current)) return { file: SYSTEM_FILE, source: own, former, isCopy: true };
  if (!canServe(current, machine))
    return {
      file: SYSTEM_FILE,
      source: machine.at(current),
      former: former ?? machine.resolve(current),
      isCopy: true,
    };
  const isUnused = own !== undefined && readFileSync(machine.at(current), "utf8") === STARTER;
  return isUnused ? { file: current, source: own, former, isCopy: true } : { ...inPlace(current), former };
}

/** sudo gives a command root's home, though the user's own commands look in theirs. */
export function findSudoersFile(): string | undefined {
  const uid = process.env.SUDO_UID;
  if (!uid) return undefined;
  const home = spawnSync("getent", ["passwd", "--", uid], { encoding: "utf8" }).stdout?.split(":")[5];
  const path = home && personalPath({ HOME: home });
  return path && existsSync(path) ? path : undefined;
}

/** Whether the service can run the file where it is, also after a reboot. */
function canServe(file: string, machine: Machine): boolean {
  const directories = [file, machine.resolve(file)].map(dirname);
  return (
    !isHidden(file, machine) &&
    directories.every((it) => it === CONFIG_DIRECTORY || (!isWithin(it, VOLATILE) && machine.mayEnter(it)))
  );
}
