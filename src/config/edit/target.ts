import {
  accessSync,
  constants,
  lstatSync,
  readFileSync,
  readlinkSync,
  realpathSync,
  statSync,
} from "node:fs";
import { dirname, resolve } from "node:path";
import { UserError } from "../../text/user-error.ts";

/** Where a save of `path` lands: past every symbolic link, even one whose file is yet to be made. */
export function followLinks(path: string): string {
  if (statSync(path, { throwIfNoEntry: false })) return realpathSync(path);
  if (!lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink()) return resolve(path);
  return followLinks(resolve(realpathSync(dirname(path)), readlinkSync(path)));
}

/** A rename would get past a file's own permissions, and root past any, but they state the user's wish. */
export function checkWritable(target: string): void {
  const stats = statSync(target, { throwIfNoEntry: false });
  if (!stats) return;
  if ((stats.mode & 0o222) === 0)
    throw new UserError(`${target} is read-only, so nothing was changed. Allow writing with chmod u+w.`);
  accessSync(target, constants.W_OK);
}

/** As a single file that is mounted into a container is. It cannot be replaced, only written to. */
export function isMountPoint(target: string): boolean {
  const escaped = target.replace(
    /[ \t\n\\]/g,
    (character) => `\\${character.charCodeAt(0).toString(8).padStart(3, "0")}`,
  );
  try {
    return readFileSync("/proc/self/mountinfo", "utf8")
      .split("\n")
      .some((line) => line.split(" ")[4] === escaped);
  } catch {
    return false;
  }
}
