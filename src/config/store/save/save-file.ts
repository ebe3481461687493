import fs from "node:fs";
import { dirname } from "node:path";
import { promisify } from "node:util";
import { errorCode } from "../../../text/errors.ts";
import { readConfigBytes } from "../load.ts";
import type { FileLock } from "./lock-file.ts";
import { mayClaimOwnership } from "./target.ts";

interface Contents {
  /** What the file must still hold. Undefined means that there must be no file. */
  old: Uint8Array | undefined;
  bytes: Uint8Array;
  /** A line feed in the file's encoding. */
  newline: Uint8Array;
}

/** Only this call waits for the disk, so only this one is asynchronous. */
const fsync = promisify(fs.fsync);

/**
 * Saves the locked file, by an atomic rename where possible. Resolves to false if the file no longer holds `old`,
 * and throws the system's error if it cannot be written. In both cases nothing has changed.
 */
export async function saveFile(lock: FileLock, contents: Contents): Promise<boolean> {
  const { target, path: copy, inPlace } = lock;
  if (inPlace || !(await writeCopy(copy, target, contents.bytes))) return saveInPlace(target, contents);
  if (!holds(target, contents.old)) return false;
  fs.renameSync(copy, target);
  // The file is saved by now, and some systems cannot sync a directory.
  await withFile(dirname(target), "r", fsync).catch(() => {});
  return true;
}

/** Writes a file with the target's owner and mode. Resolves to false if this user may not set that owner. */
function writeCopy(copy: string, target: string, bytes: Uint8Array): Promise<boolean> {
  return withFile(copy, fs.constants.O_WRONLY | fs.constants.O_NOFOLLOW, async (descriptor) => {
    const original = fs.statSync(target, { throwIfNoEntry: false });
    const own = fs.fstatSync(descriptor);
    try {
      if (original && !mayClaimOwnership(target) && (original.uid !== own.uid || original.gid !== own.gid))
        fs.fchownSync(descriptor, original.uid, original.gid);
    } catch (error) {
      if (errorCode(error) === "EPERM" || errorCode(error) === "EINVAL") return false;
      throw error;
    }
    const mode = original ? original.mode & 0o7777 : 0o666 & ~process.umask();
    if (mode !== (own.mode & 0o7777)) fs.fchmodSync(descriptor, mode);
    writeAll(descriptor, bytes, 0);
    await fsync(descriptor);
    return true;
  });
}

/** Overwrites the file. Blank lines first reserve the room and then cover the rest, so it is valid after each step. */
function saveInPlace(target: string, contents: Contents): Promise<boolean> {
  const { old = new Uint8Array(), bytes, newline } = contents;
  const padded = (content: Uint8Array): Buffer =>
    Buffer.concat([content, Buffer.alloc(Math.max(old.length, bytes.length) - content.length, newline)]);
  return withFile(target, "r+", async (descriptor) => {
    if (!holds(target, contents.old)) return false;
    try {
      writeAll(descriptor, padded(old).subarray(old.length), old.length);
      writeAll(descriptor, padded(bytes), 0);
      fs.ftruncateSync(descriptor, bytes.length);
      await fsync(descriptor);
      // A writer whose lock is in another directory may have renamed a file over this one.
      return fs.fstatSync(descriptor).nlink > 0 || holds(target, bytes);
    } catch (error) {
      fs.ftruncateSync(descriptor, old.length);
      writeAll(descriptor, old, 0);
      throw error;
    }
  });
}

function holds(path: string, expected: Uint8Array | undefined): boolean {
  const actual = readConfigBytes(path);
  return actual && expected ? Buffer.compare(actual, expected) === 0 : actual === expected;
}

function writeAll(descriptor: number, bytes: Uint8Array, position: number): void {
  for (let done = 0; done < bytes.length; )
    done += fs.writeSync(descriptor, bytes, done, bytes.length - done, position + done);
}

async function withFile<T>(
  path: string,
  flags: fs.OpenMode,
  use: (descriptor: number) => Promise<T>,
): Promise<T> {
  const descriptor = fs.openSync(path, flags);
  try {
    return await use(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
}
