import {
  closeSync,
  constants,
  fchmodSync,
  fchownSync,
  fstatSync,
  fsyncSync,
  ftruncateSync,
  openSync,
  renameSync,
  type Stats,
  statSync,
  writeSync,
} from "node:fs";
import { dirname } from "node:path";
import { errorCode } from "../../../text/errors.ts";
import { readBytes } from "../load.ts";
import { mayTakeOver } from "../target.ts";

export interface Save {
  target: string;
  /** What the file must still hold; undefined for no file. */
  old: Uint8Array | undefined;
  bytes: Uint8Array;
  /** A line end in the file's encoding. */
  filler: Uint8Array;
  /** An empty file beside the target. Without one, the target is written in place. */
  scratch?: string;
}

/** False, with nothing changed, if the file no longer holds `old`. Throws the system's error, likewise. */
export function save(request: Save): boolean {
  const { target, bytes, scratch } = request;
  if (scratch === undefined) return saveInPlace(request);
  const stats = statSync(target, { throwIfNoEntry: false });
  const isReady = withFile(scratch, constants.O_WRONLY | constants.O_NOFOLLOW, (descriptor) => {
    if (!takeAttributes(descriptor, stats, mayTakeOver(target))) return false;
    writeAll(descriptor, bytes, 0);
    fsyncSync(descriptor);
    return true;
  });
  if (!isReady) return saveInPlace(request);
  if (!isUnchanged(request)) return false;
  renameSync(scratch, target);
  try {
    withFile(dirname(target), "r", fsyncSync);
  } catch {
    // The file is saved, and some systems cannot sync a directory.
  }
  return true;
}

/** False if this user may not give a file to its owner. With `modeOnly`, it stays this user's. */
function takeAttributes(descriptor: number, stats: Stats | undefined, modeOnly: boolean): boolean {
  const own = fstatSync(descriptor);
  try {
    if (stats && !modeOnly && (stats.uid !== own.uid || stats.gid !== own.gid))
      fchownSync(descriptor, stats.uid, stats.gid);
  } catch (error) {
    if (errorCode(error) === "EPERM" || errorCode(error) === "EINVAL") return false;
    throw error;
  }
  const mode = stats ? stats.mode & 0o7777 : 0o666 & ~process.umask();
  if (mode !== (own.mode & 0o7777)) fchmodSync(descriptor, mode);
  return true;
}

/** Blank lines reserve the room first and cover what is left over, so the file is valid after each step. */
function saveInPlace(request: Save): boolean {
  const { target, old = new Uint8Array(), bytes, filler } = request;
  const padded = (content: Uint8Array): Buffer =>
    Buffer.concat([content, Buffer.alloc(Math.max(old.length, bytes.length) - content.length, filler)]);
  return withFile(target, "r+", (descriptor) => {
    if (!isUnchanged(request)) return false;
    try {
      writeAll(descriptor, padded(old).subarray(old.length), old.length);
      writeAll(descriptor, padded(bytes), 0);
      ftruncateSync(descriptor, bytes.length);
      fsyncSync(descriptor);
      // A writer that takes its lock elsewhere may have renamed another file over this one.
      return fstatSync(descriptor).nlink > 0 || isUnchanged({ ...request, old: bytes });
    } catch (error) {
      ftruncateSync(descriptor, old.length);
      writeAll(descriptor, old, 0);
      throw error;
    }
  });
}

function isUnchanged({ target, old }: Save): boolean {
  const now = readBytes(target);
  return now && old ? Buffer.compare(now, old) === 0 : now === old;
}

function writeAll(descriptor: number, bytes: Uint8Array, position: number): void {
  for (let done = 0; done < bytes.length; )
    done += writeSync(descriptor, bytes, done, bytes.length - done, position + done);
}

function withFile<T>(path: string, flags: string | number, use: (descriptor: number) => T): T {
  const descriptor = openSync(path, flags);
  try {
    return use(descriptor);
  } finally {
    closeSync(descriptor);
  }
}
