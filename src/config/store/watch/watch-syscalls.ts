// The system calls that tell whether a file is being written. They are kept apart from the Linux engine's libc.ts,
// which the commands and the portable engine do not load.
import type { Library, Pointer } from "bun:ffi";

const SYMBOLS = {
  __errno_location: { args: [], returns: "ptr" },
  fcntl: { args: ["i32", "i32", "i32"], returns: "i32" },
  inotify_init1: { args: ["i32"], returns: "i32" },
  inotify_add_watch: { args: ["i32", "ptr", "u32"], returns: "i32" },
  inotify_rm_watch: { args: ["i32", "i32"], returns: "i32" },
  read: { args: ["i32", "ptr", "usize"], returns: "i32" },
  close: { args: ["i32"], returns: "i32" },
} as const;

export type WatchSyscalls = Library<typeof SYMBOLS>["symbols"] & { errno(): number };

let loading: Promise<WatchSyscalls | undefined> | undefined;

/** Resolves to undefined, except under Bun on Linux. */
export async function loadWatchSyscalls(): Promise<WatchSyscalls | undefined> {
  if (process.platform !== "linux" || process.versions.bun === undefined) return undefined;
  loading ??= import("bun:ffi").then(({ dlopen, read }) => {
    const { symbols } = dlopen("libc.so.6", SYMBOLS);
    const errno = symbols.__errno_location() as Pointer;
    return { ...symbols, errno: () => read.i32(errno) };
  });
  return loading.catch(() => undefined);
}
