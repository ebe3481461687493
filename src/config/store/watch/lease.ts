import { closeSync, constants, fstatSync, openSync, statfsSync } from "node:fs";
import { constants as system } from "node:os";
import { loadWatchSyscalls } from "./watch-syscalls.ts";

const F_SETSIG = 10;
const F_SETLEASE = 1024;
const F_RDLCK = 0;
const F_UNLCK = 2;

/** These are ext2 to ext4, XFS, Btrfs, ZFS, F2FS, tmpfs and overlayfs. NFS and SMB refuse leases for other reasons. */
const LOCAL_FILE_SYSTEMS = new Set([
  0xef53, 0x58465342, 0x9123683e, 0x2fc12fc1, 0xf2f52010, 0x01021994, 0x794c7630,
]);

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
