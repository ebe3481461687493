import { close, constants, copyFileSync, fstatSync, ftruncateSync, openSync, write } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { errorCode } from "../../text/errors.ts";
import { ignoreErrors } from "../../util/ignore-errors.ts";

export interface LogTarget {
  /** Whether this is systemd's journal, where each line should start with its priority. */
  readonly isJournal?: boolean;
  /** Writes some of the bytes, and resolves to how many. It never blocks the calling thread. */
  write(bytes: Uint8Array): Promise<number>;
  /** Reopens the file after a log rotation. If this throws, the old file stays in use. */
  reopen?(): void;
  close?(): void;
}

const FIRST_RETRY_MS = 1;
const MAX_RETRY_MS = 250;
/** Without O_NONBLOCK, opening a FIFO waits for a reader. */
const APPEND = constants.O_WRONLY | constants.O_APPEND | constants.O_CREAT | constants.O_NONBLOCK;
const MAX_CAPPED_SIZE = 5 * 1024 * 1024;

const DENO = (globalThis as { Deno?: Record<"stdout" | "stderr", LogTarget> }).Deno;
const writeOnPool = promisify(write);

/** Retries for as long as `attempt` returns undefined. */
export async function retryWithBackoff<T>(attempt: () => T | undefined | Promise<T | undefined>): Promise<T> {
  for (let pause = FIRST_RETRY_MS; ; pause = Math.min(pause * 2, MAX_RETRY_MS)) {
    const result = await attempt();
    if (result !== undefined) return result;
    await sleep(pause);
  }
}

/** Writes on a pool thread instead of setting O_NONBLOCK, which would affect every process sharing the descriptor. */
export function descriptorTarget(descriptor: number): LogTarget {
  // Deno's `node:fs` would block the calling thread on stdout and stderr.
  const stream = DENO?.[descriptor === 1 ? "stdout" : "stderr"];
  if (stream && descriptor <= 2) return { write: (bytes) => stream.write(bytes) };
  return {
    write: (bytes) =>
      retryWithBackoff(() =>
        writeOnPool(descriptor, bytes).then(
          ({ bytesWritten }) => bytesWritten,
          // Whoever shares the descriptor may have made it non-blocking.
          (error) => (errorCode(error) === "EAGAIN" ? undefined : Promise.reject(error)),
        ),
      ),
  };
}

/** Writes to a descriptor that appends to `path`. A full file is copied to `path.1` and truncated. */
export function cappedTarget(descriptor: number, path: string): LogTarget {
  const target = descriptorTarget(descriptor);
  return {
    write(bytes) {
      if (fstatSync(descriptor).size + bytes.length > MAX_CAPPED_SIZE) {
        // The paths may be inaccessible after dropping root. The size cap matters more than the copy.
        ignoreErrors(() => copyFileSync(path, `${path}.1`));
        ftruncateSync(descriptor);
      }
      return target.write(bytes);
    },
  };
}

/** Opens the target on first use. Until that succeeds, each write tries again and rejects with the reason. */
export function lazyTarget(open: () => LogTarget): LogTarget {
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

  /** Throws if the file cannot be opened. An `inherited` descriptor is used instead of opening it. */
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

  /** Closes after any pending write, which could otherwise reach a file that reuses the descriptor's number. */
  close(): void {
    const { descriptor } = this;
    void this.lastWrite.then(() => close(descriptor, () => {}));
  }
}
