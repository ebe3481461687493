import { count } from "../../text/count.ts";
import { describeError } from "../../text/errors.ts";
import type { LogTarget } from "../log-target.ts";

const NEWLINE = 0x0a;
const QUEUE_LIMIT = 4 * 1024 * 1024;
const BATCH_LENGTH = 64 * 1024;

export interface LogOutputOptions {
  target: LogTarget;
  onError?: (error: unknown) => void;
  /** Bytes that may wait for the target. */
  limit?: number;
  /** Makes a line of the output's own warning that it dropped some. */
  formatNotice?: (message: string) => string;
}

/** Passes lines to a target in order. When the target falls behind, whole lines are dropped and counted. */
export class LogOutput {
  readonly target: LogTarget;
  /** The last write failed. */
  failing = false;
  private readonly onError: LogOutputOptions["onError"];
  private readonly limit: number;
  private readonly formatNotice: (message: string) => string;
  private readonly batches: string[] = [];
  private readonly flushes = new Set<() => void>();
  private queuedBytes = 0;
  private writing = false;
  /** Set until the queue is half empty again, so that a slow reader sees a few gaps and not many. */
  private overflowing = false;
  private endsMidLine = false;
  private dropped = 0;
  private whyDropped = "";
  private closed = false;

  constructor({ target, onError, limit, formatNotice }: LogOutputOptions) {
    this.target = target;
    this.onError = onError;
    this.limit = limit ?? QUEUE_LIMIT;
    this.formatNotice = formatNotice ?? ((message) => `${message}\n`);
  }

  /** Takes whole lines, and returns at once. */
  write(text: string): void {
    if (text === "") return;
    if (this.writing && this.queuedBytes + Buffer.byteLength(text) > this.limit) this.overflowing = true;
    if (this.overflowing) {
      this.drop(Buffer.from(text), "the output was blocked");
      return;
    }
    this.enqueue(text);
    if (!this.writing) void this.drain();
  }

  /** Closes the target once what is queued has been written, or given up on. */
  async close(timeoutMs: number): Promise<void> {
    await this.flush(timeoutMs);
    this.closed = true;
    this.batches.length = 0;
    this.target.close?.();
  }

  /** Resolves when nothing is left to write, or the time is up. */
  flush(timeoutMs: number): Promise<void> {
    if (!this.writing) return Promise.resolve();
    return new Promise((resolve) => {
      const finish = (): void => {
        clearTimeout(timer);
        this.flushes.delete(finish);
        resolve();
      };
      const timer = setTimeout(finish, timeoutMs);
      this.flushes.add(finish);
    });
  }

  private enqueue(text: string): void {
    this.queuedBytes += Buffer.byteLength(text);
    const last = this.batches.at(-1);
    if (last !== undefined && last.length < BATCH_LENGTH) this.batches[this.batches.length - 1] = last + text;
    else this.batches.push(text);
  }

  private async drain(): Promise<void> {
    this.writing = true;
    for (let batch = this.batches.shift(); batch !== undefined; batch = this.batches.shift()) {
      await this.send(Buffer.from(batch));
      this.queuedBytes -= Buffer.byteLength(batch);
      if (this.queuedBytes > this.limit / 2) continue;
      this.overflowing = false;
      if (!this.failing && this.dropped > 0) {
        this.enqueue(this.formatNotice(`${count(this.dropped, "log line")} dropped: ${this.whyDropped}`));
        this.dropped = 0;
      }
    }
    this.writing = false;
    for (const finish of this.flushes) finish();
  }

  /** A target that fails is tried again with the next batch, since a full disk may be emptied. */
  private async send(bytes: Buffer): Promise<void> {
    let sent = 0;
    try {
      if (this.endsMidLine) await this.target.write(Uint8Array.of(NEWLINE));
      this.endsMidLine = false;
      // The number of a closed descriptor may be another's by now.
      while (sent < bytes.length && !this.closed) sent += await this.target.write(bytes.subarray(sent));
      this.failing = false;
    } catch (error) {
      this.failing = true;
      if (sent > 0) this.endsMidLine = bytes[sent - 1] !== NEWLINE;
      this.drop(bytes.subarray(sent), describeError(error));
      this.onError?.(error);
    }
  }

  private drop(lines: Buffer, why: string): void {
    this.dropped += countLines(lines);
    this.whyDropped = why;
  }
}

function countLines(bytes: Buffer): number {
  let lines = 0;
  for (let at = bytes.indexOf(NEWLINE); at !== -1; at = bytes.indexOf(NEWLINE, at + 1)) lines++;
  return lines;
}
