// The lock on a file. Each writer makes a scratch file under a name of its own, and holds the lock if it
// then sees no other. No name is used twice, so clearing away what a killed writer left harms nobody.
import { createHash, randomBytes } from "node:crypto";
import { readdirSync, readlinkSync, rmSync, statSync, writeFileSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { errorCode } from "../../../text/errors.ts";
import { UserError } from "../../../text/user-error.ts";

/** For a writer whose process cannot be seen from here, or whose id has passed to another. */
const ABANDONED_MS = 60_000;
const PATIENCE_MS = ABANDONED_MS + 5000;
const MAX_PAUSE_MS = 100;
const WRITER = /^([\da-f]{8})-(\d+)-[\da-f]{8}\.tmp$/;

/** Resolves to the path of an empty scratch file. The lock lasts until that is renamed or removed. */
export async function claim(directory: string, name: string): Promise<string> {
  const prefix = `.${name.slice(0, 50)}.`;
  const space = processSpace();
  const deadline = performance.now() + PATIENCE_MS;
  for (let pause = 2; performance.now() < deadline; pause = Math.min(pause * 2, MAX_PAUSE_MS)) {
    const own = `${prefix}${space}-${process.pid}-${randomBytes(4).toString("hex")}.tmp`;
    const isContested = (): boolean =>
      readdirSync(directory).some(
        (other) =>
          other !== own &&
          other.startsWith(prefix) &&
          isHeld(join(directory, other), other.slice(prefix.length), space),
      );
    if (!isContested()) {
      writeFileSync(join(directory, own), "", { flag: "wx", mode: 0o600 });
      if (!isContested()) return join(directory, own);
      rmSync(join(directory, own), { force: true });
    }
    await sleep(Math.random() * pause);
  }
  throw new UserError("another edit of the file does not finish. Try again.");
}

/** Removes it if its writer is gone. */
function isHeld(path: string, tag: string, ownSpace: string): boolean {
  const [, space, pid] = WRITER.exec(tag) ?? [];
  const stats = pid === undefined ? undefined : statSync(path, { throwIfNoEntry: false });
  if (!stats) return false;
  const isFresh = Math.abs(Date.now() - stats.ctimeMs) < ABANDONED_MS;
  if (isFresh && (space !== ownSpace || isRunning(Number(pid)))) return true;
  try {
    rmSync(path);
  } catch {
    // Another writer was quicker, or it is another user's in a sticky directory.
  }
  return false;
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return errorCode(error) === "EPERM";
  }
}

/** The same for processes that mean the same by a process id. */
function processSpace(): string {
  let namespace = "";
  try {
    namespace = readlinkSync("/proc/self/ns/pid");
  } catch {
    // Only Linux has them.
  }
  return createHash("sha256").update(`${hostname()} ${namespace}`).digest("hex").slice(0, 8);
}
