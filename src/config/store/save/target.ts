import fs from "node:fs";
import { dirname, resolve } from "node:path";
import { AS_SERVICE } from "../../../runtime.ts";
import { UserError } from "../../../text/user-error.ts";
import { readProc } from "../../../util/read-proc.ts";

/** Follows every symbolic link, even one that points to a file which does not exist yet. */
export function followLinks(path: string): string {
  if (fs.statSync(path, { throwIfNoEntry: false })) return fs.realpathSync(path);
  if (!fs.lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink()) return resolve(path);
  return followLinks(resolve(fs.realpathSync(dirname(path)), fs.readlinkSync(path)));
}

/** Throws if the file's permissions forbid writing. A rename, or root, could ignore them, but the user set them. */
export function checkWritable(target: string): void {
  const stats = fs.statSync(target, { throwIfNoEntry: false });
  if (!stats) return;
  if ((stats.mode & 0o222) === 0)
    throw new UserError(`${target} is read-only, so nothing was changed. Allow writing with chmod u+w.`);
  if (!mayClaimOwnership(target)) fs.accessSync(target, fs.constants.W_OK);
}

/** A save may make the service the owner if root has moved the file into the service's directory. */
export function mayClaimOwnership(target: string): boolean {
  if (!AS_SERVICE || fs.statSync(target, { throwIfNoEntry: false })?.uid !== 0) return false;
  return fs.statSync(dirname(target)).uid === process.getuid?.();
}

/** A file that is itself mounted, as into a container, cannot be replaced by a rename. */
export function isMountPoint(target: string): boolean {
  // The kernel writes these characters in octal.
  const escaped = target.replace(
    /[ \t\n\\]/g,
    (character) => `\\${character.charCodeAt(0).toString(8).padStart(3, "0")}`,
  );
  const mounts = readProc("self/mountinfo").split("\n");
  return mounts.some((line) => line.split(" ")[4] === escaped);
}
