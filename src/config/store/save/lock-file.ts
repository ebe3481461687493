// The lock on a file. Each writer makes a lock file with a unique name, and holds the lock if it then sees no other.
// No name is used twice, so removing a dead writer's lock cannot remove a live one. Every release uses these names.
import { createHash, randomBytes } from "node:crypto";
import { existsSync, readdirSync, readlinkSync, rmSync, statSync, writeFileSync } from "node:fs";
import { hostname, tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { AS_SERVICE, SERVICE_DIRECTORY } from "../../../runtime.ts";
import { errorCode } from "../../../text/errors.ts";
import { UserError } from "../../../text/user-error.ts";
import { ignoreErrors } from "../../../util/ignore-errors.ts";
import { isMountPoint } from "./target.ts";

/** A lock expires at this age, since its process may be in another container, or its id may have been reused. */
const STALE_MS = 60_000;
const TIMEOUT_MS = STALE_MS + 5000;
const MAX_BACKOFF_MS = 100;
/** A lock file's name ends in the id of a PID namespace, a process id and a random part. */
const LOCK_SUFFIX = /^([\da-f]{8})-(\d+)-[\da-f]{8}\.tmp$/;

export interface FileLock {
  target: string;
  /** The lock file, which starts empty. Renaming it over the target also releases the lock. */
  path: string;
  /** The target cannot be replaced by a rename. */
  inPlace: boolean;
  release(): void;
}

/** Throws a UserError if another writer keeps it for too long. */
export async function lockFile(target: string): Promise<FileLock> {
  const lockIn = async (directory: string, inPlace: boolean): Promise<FileLock> => {
    const path = await acquire(directory, `.${basename(target).slice(0, 50)}.`);
    return { target, path, inPlace, release: () => rmSync(path, { force: true }) };
  };
  const isMounted = isMountPoint(target);
  try {
    return await lockIn(dirname(target), isMounted);
  } catch (error) {
    // A mounted file's directory is often read-only, and the service is given its file but not the directory.
    const isUnwritable = errorCode(error) === "EACCES" || errorCode(error) === "EROFS";
    if (!isMounted && !(AS_SERVICE && isUnwritable && existsSync(target))) throw error;
    return lockIn(AS_SERVICE ? SERVICE_DIRECTORY : tmpdir(), true);
  }
}

/** Retries with randomized exponential backoff, and resolves to the path of the lock file. */
async function acquire(directory: string, prefix: string): Promise<string> {
  const namespace = pidNamespaceId();
  const deadline = performance.now() + TIMEOUT_MS;
  for (let backoff = 2; performance.now() < deadline; backoff = Math.min(backoff * 2, MAX_BACKOFF_MS)) {
    const own = `${prefix}${namespace}-${process.pid}-${randomBytes(4).toString("hex")}.tmp`;
    const isContested = (): boolean =>
      readdirSync(directory)
        .filter((name) => name !== own && name.startsWith(prefix))
        .some((name) => isHeld(join(directory, name), name.slice(prefix.length), namespace));
    if (!isContested()) {
      writeFileSync(join(directory, own), "", { flag: "wx", mode: 0o600 });
      if (!isContested()) return join(directory, own);
      rmSync(join(directory, own), { force: true });
    }
    await sleep(Math.random() * backoff);
  }
  throw new UserError("another edit of the file does not finish. Try again.");
}

/** Removes the lock if its writer is dead. */
function isHeld(path: string, suffix: string, ownNamespace: string): boolean {
  const [, namespace, pid] = LOCK_SUFFIX.exec(suffix) ?? [];
  const stats = pid === undefined ? undefined : statSync(path, { throwIfNoEntry: false });
  if (!stats) return false;
  const isFresh = Math.abs(Date.now() - stats.ctimeMs) < STALE_MS;
  if (isFresh && (namespace !== ownNamespace || isRunning(Number(pid)))) return true;
  // This fails if another writer was quicker, or if the file is another user's in a sticky directory.
  ignoreErrors(() => rmSync(path));
  return false;
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return errorCode(error) === "EPERM";
  }
}

/** Identifies the host and its PID namespace. A process id means nothing outside them. */
function pidNamespaceId(): string {
  // Only Linux has PID namespaces.
  const namespace = ignoreErrors(() => readlinkSync("/proc/self/ns/pid")) ?? "";
  return createHash("sha256").update(`${hostname()} ${namespace}`).digest("hex").slice(0, 8);
}
