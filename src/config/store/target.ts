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
import { AS_SERVICE } from "../../runtime.ts";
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
  if (!mayTakeOver(target)) accessSync(target, constants.W_OK);
}

/** A file that root moves into the service's own directory is root's by chance, and a save makes it the service's. */
export function mayTakeOver(target: string): boolean {
  if (!AS_SERVICE || statSync(target, { throwIfNoEntry: false })?.uid !== 0) return false;
  return statSync(dirname(target)).uid === process.getuid?.();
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
