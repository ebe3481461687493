import { EAGAIN, ECONNRESET, EPIPE } from "../errno.ts";
import type { Pipe, Pipes } from "../sockets.ts";
import type { Poller } from "./epoll/poller.ts";
import { libc, O_CLOEXEC, O_NONBLOCK, orErrno } from "./ffi/libc.ts";

const SPLICE_F_MOVE = 1;
const SPLICE_F_NONBLOCK = 2;
const F_SETPIPE_SZ = 1031;

/** Smaller pipes cost measurably more CPU per byte. The second size is for a lowered `fs.pipe-max-size`. */
const PIPE_SIZES = [1024 * 1024, 256 * 1024];
/** The limit for all workers together. It stays below the 64 MiB that `fs.pipe-user-pages-soft` allows by default. */
export const MAX_PIPES = 48;
const RETRY_MS = 1000;
const TRIM_INTERVAL_MS = 1000;
const SPLICE_FLAGS = SPLICE_F_MOVE | SPLICE_F_NONBLOCK;

/** A relay holds a pipe only while bytes are in it, and copies if none is available. */
export class PipePool implements Pipes {
  /** When `trim` is due. */
  deadline = Infinity;
  private readonly spare: Pipe[] = [];
  private openCount = 0;
  private usedSinceTrim = false;
  private retryAt = 0;

  constructor(
    private readonly poller: Poller,
    private readonly limit: number,
  ) {}

  acquire(): Pipe | undefined {
    this.usedSinceTrim = true;
    return this.spare.pop() ?? this.create();
  }

  release(pipe: Pipe): void {
    if (pipe.bytes === 0) this.spare.push(pipe);
    else this.close(pipe);
  }

  fill(pipe: Pipe, socket: number, limit: number): number {
    const count = orErrno(libc.splice(socket, null, pipe.writeEnd, null, limit, SPLICE_FLAGS));
    if (count > 0) pipe.bytes += count;
    return count;
  }

  drain(pipe: Pipe, socket: number): number {
    let total = 0;
    // A signal can cut a splice short while the socket has room, and then no event would follow.
    while (pipe.bytes > 0) {
      const count = orErrno(libc.splice(pipe.readEnd, null, socket, null, pipe.bytes, SPLICE_FLAGS));
      if (count <= 0) {
        this.poller.watchWrites(socket);
        if (total === 0) return count;
        // A partial splice hides the reset that stopped it, and the next call sees only EPIPE.
        return count === -EAGAIN ? total : count === -EPIPE ? -ECONNRESET : count;
      }
      pipe.bytes -= count;
      total += count;
    }
    return total;
  }

  readAndRelease(pipe: Pipe): Uint8Array {
    const bytes = new Uint8Array(new ArrayBuffer(pipe.bytes));
    pipe.bytes -= libc.read(pipe.readEnd, bytes, bytes.length);
    this.release(pipe);
    return bytes;
  }

  /** Closes the spare pipes once bulk traffic has stopped. */
  trim(now: number): void {
    if (!this.usedSinceTrim) for (const pipe of this.spare.splice(0)) this.close(pipe);
    this.usedSinceTrim = false;
    this.deadline = this.openCount > 0 ? now + TRIM_INTERVAL_MS : Infinity;
  }

  private create(): Pipe | undefined {
    if (this.openCount >= this.limit) return undefined;
    const now = performance.now();
    if (now < this.retryAt) return undefined;
    const ends = new Int32Array(2);
    if (libc.pipe2(ends, O_NONBLOCK | O_CLOEXEC) === 0) {
      const pipe = { readEnd: ends[0] as number, writeEnd: ends[1] as number, bytes: 0 };
      this.openCount++;
      this.deadline = Math.min(this.deadline, now + TRIM_INTERVAL_MS);
      if (PIPE_SIZES.some((size) => libc.fcntl(pipe.writeEnd, F_SETPIPE_SZ, size) > 0)) return pipe;
      this.close(pipe);
    }
    this.retryAt = now + RETRY_MS;
    return undefined;
  }

  private close(pipe: Pipe): void {
    libc.close(pipe.readEnd);
    libc.close(pipe.writeEnd);
    this.openCount--;
  }
}
