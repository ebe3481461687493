import { lstatSync, rmSync, writeFileSync } from "node:fs";

/** Removes any old file first, so that its owner is not kept and a symlink is not followed. */
export function writePidfile(path: string): void {
  const old = lstatSync(path, { throwIfNoEntry: false });
  let isGone = old === undefined;
  try {
    if (old?.isFile() || old?.isSymbolicLink()) {
      rmSync(path);
      isGone = true;
    }
  } catch (error) {
    // The user may own the file but not its directory. It is then overwritten in place.
    if (!old?.isFile()) throw error;
  }
  writeFileSync(path, `${process.pid}\n`, { flag: isGone ? "wx" : "w" });
}
