import { close, constants, copyFileSync, fstatSync, ftruncateSync, openSync, write } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { errorCode } from "../text/errors.ts";

export interface LogTarget {
  /** It leads to systemd's journal, so each line should start with its priority. */
  readonly isJournal?: boolean;
  /** Takes some of the bytes and says how many. It may take any time, but never blocks the caller. */
  write(bytes: Uint8Array): Promise<number>;
  /** For after a log rotation. If it throws, the old file stays in use. */
  reopen?(): void;
  close?(): void;
}

const FIRST_RETRY_MS = 1;
const LAST_RETRY_MS = 250;
/** Without O_NONBLOCK, opening a FIFO waits for a reader. */
const APPEND = constants.O_WRONLY | constants.O_APPEND | constants.O_CREAT | constants.O_NONBLOCK;
export const MAX_CAPPED_SIZE = 5 * 1024 * 1024;

const DENO = (globalThis as { Deno?: Record<"stdout" | "stderr", LogTarget> }).Deno;
const writeOnPool = promisify(write);

/** Tries again, ever less often, for as long as `attempt` gives undefined. */
export async function persist<T>(attempt: () => T | undefined | Promise<T | undefined>): Promise<T> {
  for (let pause = FIRST_RETRY_MS; ; pause = Math.min(pause * 2, LAST_RETRY_MS)) {
    const result = await attempt();
    if (result !== undefined) return result;
    await sleep(pause);
  }
}

/** Blocks a pool thread instead of setting O_NONBLOCK, which every process sharing the descriptor would see. */
export function descriptorTarget(descriptor: number): LogTarget {
  // Deno's `node:fs` writes to these two on the calling thread.
  const stream = DENO?.[descriptor === 1 ? "stdout" : "stderr"];
  if (stream && descriptor <= 2) return { write: (bytes) => stream.write(bytes) };
  return {
    write: (bytes) =>
      persist(() =>
        writeOnPool(descriptor, bytes).then(
          ({ bytesWritten }) => bytesWritten,
          // Whoever shares the descriptor may have made it non-blocking.
          (error) => (errorCode(error) === "EAGAIN" ? undefined : Promise.reject(error)),
        ),
      ),
  };
}

/** `descriptor` appends to `path`. When that is full, it is moved to `path.1`. */
export function cappedTarget(descriptor: number, path: string): LogTarget {
  const target = descriptorTarget(descriptor);
  return {
    write(bytes) {
      if (fstatSync(descriptor).size + bytes.length > MAX_CAPPED_SIZE) {
        try {
          copyFileSync(path, `${path}.1`);
        } catch {
          // After dropping root, only the descriptor is still ours. The cap matters more than the copy.
        }
        ftruncateSync(descriptor);
      }
      return target.write(bytes);
    },
  };
}

/** Stands in for a target that cannot be opened yet. Each write tries again, and fails with the reason. */
export function pendingTarget(open: () => LogTarget): LogTarget {
  let target: LogTarget | undefined;
  return {
    async write(bytes) {
      target ??= open();
      return target.write(bytes);
    },
    reopen: () => target?.reopen?.(),
    close: () => target?.close?.(),
  };
}

export class FileTarget implements LogTarget {
  descriptor: number;
  private readonly open: () => number;
  private lastWrite: Promise<unknown> = Promise.resolve();

  /** Throws the system's error if the file cannot be opened. `inherited` already appends to it. */
  constructor(path: string, mode = 0o640, inherited?: number) {
    this.open = () => openSync(path, APPEND, mode);
    this.descriptor = inherited ?? this.open();
  }

  write(bytes: Uint8Array): Promise<number> {
    const written = descriptorTarget(this.descriptor).write(bytes);
    this.lastWrite = written.catch(() => {});
    return written;
  }

  reopen(): void {
    const fresh = this.open();
    this.close();
    this.descriptor = fresh;
  }

  /** Waits for a write under way, which must not land on whatever gets the number next. */
  close(): void {
    const { descriptor } = this;
    void this.lastWrite.then(() => close(descriptor, () => {}));
  }
}
