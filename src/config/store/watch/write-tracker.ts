import { basename, dirname } from "node:path";
import { realPath } from "../real-path.ts";
import { loadWatchSyscalls, type WatchSyscalls } from "./watch-syscalls.ts";

const IN_NONBLOCK = 0x800;
const IN_CLOEXEC = 0x80000;
const IN_MODIFY = 0x2;
const IN_CLOSE_WRITE = 0x8;
const IN_MOVED_TO = 0x80;
const IN_CREATE = 0x100;
const IN_Q_OVERFLOW = 0x4000;
const IN_EXCL_UNLINK = 0x4000000;
const FILE_EVENTS = IN_MODIFY | IN_CLOSE_WRITE;
const DIRECTORY_EVENTS = FILE_EVENTS | IN_MOVED_TO | IN_CREATE | IN_EXCL_UNLINK;

// Byte offsets in `struct inotify_event`.
const MASK = 4;
const NAME_LENGTH = 12;
const NAME = 16;

/**
 * Tracks whether a file has been written to and not yet closed. It uses inotify(7) directly, because `fs.watch`
 * does not report a close. Unlike a lease, this works for any user who may read the file.
 */
export class WriteTracker {
  private readonly events = Buffer.from(new ArrayBuffer(4096));
  private inotify: { calls: WatchSyscalls; descriptor: number } | undefined;
  private watches: number[] = [];
  private name = "";
  private hasOpenWrite = false;
  private closed = false;

  constructor(private readonly path: string) {
    void loadWatchSyscalls().then((calls) => {
      if (!calls || this.closed) return;
      const descriptor = calls.inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
      if (descriptor >= 0) this.inotify = { calls, descriptor };
      this.follow();
    });
  }

  /** This is always false where inotify is unavailable. */
  get isWriting(): boolean {
    this.readEvents();
    return this.hasOpenWrite;
  }

  /** Moves the watches to wherever the path leads now. */
  follow(): void {
    if (!this.inotify) return;
    const { calls, descriptor } = this.inotify;
    this.readEvents();
    const target = realPath(this.path);
    const add = (path: string, mask: number): number =>
      calls.inotify_add_watch(descriptor, Buffer.from(`${path}\0`), mask);
    // The directory reports a file that is created. Only the file reports a write through another mount.
    const watches = [add(dirname(target), DIRECTORY_EVENTS), add(target, FILE_EVENTS)];
    for (const old of this.watches) if (!watches.includes(old)) calls.inotify_rm_watch(descriptor, old);
    if (watches[0] !== this.watches[0] || basename(target) !== this.name) this.hasOpenWrite = false;
    this.watches = watches;
    this.name = basename(target);
  }

  /** Empties the kernel's queue of events. Call it whenever the directory changes, or the queue may overflow. */
  readEvents(): void {
    if (!this.inotify) return;
    const { calls, descriptor } = this.inotify;
    const { events } = this;
    const read = (): number => calls.read(descriptor, events, events.length);
    for (let length = read(); length > 0; length = read()) {
      for (let at = 0, end = 0; at < length; at = end) {
        end = at + NAME + events.readUInt32LE(at + NAME_LENGTH);
        const [name] = events.toString("utf8", at + NAME, end).split("\0");
        const mask = events.readUInt32LE(at + MASK);
        if (name !== "" && name !== this.name) continue;
        if (mask & IN_MODIFY) this.hasOpenWrite = true;
        else if (mask & (IN_CLOSE_WRITE | IN_MOVED_TO | IN_CREATE | IN_Q_OVERFLOW)) this.hasOpenWrite = false;
      }
    }
  }

  close(): void {
    this.closed = true;
    this.inotify?.calls.close(this.inotify.descriptor);
    this.inotify = undefined;
  }
}
