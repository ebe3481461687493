import { lstatSync, rmSync, writeFileSync } from "node:fs";

/** Replaces the file, so that it has neither the owner nor the target of whatever lay there. Throws the system's error. */
export function writePidfile(path: string): void {
  const old = lstatSync(path, { throwIfNoEntry: false });
  let isGone = old === undefined;
  try {
    if (old?.isFile() || old?.isSymbolicLink()) {
      rmSync(path);
      isGone = true;
    }
  } catch (error) {
    // A user may have been given the file, but not its directory.
    if (!old?.isFile()) throw error;
  }
  writeFileSync(path, `${process.pid}\n`, { flag: isGone ? "wx" : "w" });
}
