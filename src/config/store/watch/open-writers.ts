import { closeSync, constants, fstatSync, openSync, statfsSync } from "node:fs";
import { readdir, readFile, readlink, realpath } from "node:fs/promises";
import { constants as system } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { loadWatchSyscalls } from "./watch-syscalls.ts";

/** A program that never closes the file must not delay a reload for ever. */
export const MAX_WRITER_WAIT_MS = 60_000;
const POLL_MS = 100;
const MAX_SEARCH_MS = 2000;
/** A process with more descriptors is taken for a server, not an editor, and is skipped. */
const MAX_DESCRIPTORS = 512;

const F_SETSIG = 10;
const F_SETLEASE = 1024;
const F_RDLCK = 0;
const F_UNLCK = 2;

/** These are ext2 to ext4, XFS, Btrfs, ZFS, F2FS, tmpfs and overlayfs. NFS and SMB refuse leases for other reasons. */
const LOCAL_FILE_SYSTEMS = new Set([
  0xef53, 0x58465342, 0x9123683e, 0x2fc12fc1, 0xf2f52010, 0x01021994, 0x794c7630,
]);

/** Outside Linux the answer is always false. */
export async function hasOpenWriter(path: string): Promise<boolean> {
  return (await probeLease(path)) ?? (await hasWriterInProc(path));
}

export async function waitForWriter(path: string): Promise<void> {
  const deadline = performance.now() + MAX_WRITER_WAIT_MS;
  while (performance.now() < deadline && (await hasOpenWriter(path))) await sleep(POLL_MS);
}

/** The search sees only the processes that this user may inspect. */
export async function hasWriterInProc(path: string): Promise<boolean> {
  const target = await realpath(path).catch(() => undefined);
  if (target === undefined) return false;
  const deadline = performance.now() + MAX_SEARCH_MS;
  const pids = (await readdir("/proc").catch(() => [])).map(Number).filter(Number.isInteger);
  // The writer is most likely a young process.
  for (const pid of pids.sort((a, b) => b - a)) {
    const descriptors = await readdir(`/proc/${pid}/fd`).catch(() => []);
    if (descriptors.length > MAX_DESCRIPTORS) continue;
    const writing = await Promise.all(descriptors.map((descriptor) => writesTo(pid, descriptor, target)));
    if (writing.includes(true)) return true;
    if (performance.now() > deadline) break;
  }
  return false;
}

async function writesTo(pid: number, descriptor: string, target: string): Promise<boolean> {
  try {
    if ((await readlink(`/proc/${pid}/fd/${descriptor}`)) !== target) return false;
    const flags = /^flags:\s*(\d+)/m.exec(await readFile(`/proc/${pid}/fdinfo/${descriptor}`, "latin1"))?.[1];
    return (Number.parseInt(flags ?? "0", 8) & (constants.O_WRONLY | constants.O_RDWR)) !== 0;
  } catch {
    return false;
  }
}

/**
 * Says whether any process has the file open for writing, in which case Linux refuses a read lease (see fcntl(2)).
 * Resolves to undefined if it cannot tell, for instance because only the file's owner may take a lease.
 */
export async function probeLease(path: string): Promise<boolean | undefined> {
  const libc = await loadWatchSyscalls();
  if (!libc) return undefined;
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    const stats = fstatSync(descriptor);
    if (!stats.isFile() || stats.uid !== process.geteuid?.()) return undefined;
    if (!LOCAL_FILE_SYSTEMS.has(statfsSync(path).type >>> 0)) return undefined;
    // A writer that opens the file during the lease causes a signal. The default, SIGIO, would end this process.
    if (libc.fcntl(descriptor, F_SETSIG, system.signals.SIGURG) < 0) return undefined;
    if (libc.fcntl(descriptor, F_SETLEASE, F_RDLCK) < 0)
      return libc.errno() === system.errno.EAGAIN || undefined;
    libc.fcntl(descriptor, F_SETLEASE, F_UNLCK);
    return false;
  } catch {
    return undefined;
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}
