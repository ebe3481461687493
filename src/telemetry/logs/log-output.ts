import { LF } from "../../protocol/bytes.ts";
import { describeError } from "../../text/errors.ts";
import { pluralize } from "../../text/pluralize.ts";
import { withTimeout } from "../../util/timeout.ts";
import type { LogTarget } from "./log-target.ts";

const QUEUE_LIMIT = 4 * 1024 * 1024;
const BATCH_LENGTH = 64 * 1024;

interface Options {
  target: LogTarget;
  onError?: (error: unknown) => void;
  /** How many bytes may be queued for the target. */
  limit?: number;
  /** Formats the warning that lines were dropped. */
  formatNotice?: (message: string) => string;
}

/** Passes lines to a target in order. When the target falls behind, whole lines are dropped and counted. */
export class LogOutput {
  readonly target: LogTarget;
  /** Whether the last write failed. */
  failing = false;
  private readonly onError: Options["onError"];
  private readonly limit: number;
  private readonly formatNotice: (message: string) => string;
  private readonly batches: string[] = [];
  private drained = Promise.resolve();
  private queuedBytes = 0;
  private writing = false;
  /** Stays set until the queue is half empty, so that a slow reader sees a few long gaps instead of many short ones. */
  private overflowing = false;
  private endsMidLine = false;
  private dropped = 0;
  private dropReason = "";
  private closed = false;

  constructor({ target, onError, limit = QUEUE_LIMIT, formatNotice = (text) => `${text}\n` }: Options) {
    this.target = target;
    this.onError = onError;
    this.limit = limit;
    this.formatNotice = formatNotice;
  }

  /** The text must be whole lines. */
  write(text: string): void {
    if (text === "") return;
    if (this.writing && this.queuedBytes + Buffer.byteLength(text) > this.limit) this.overflowing = true;
    if (this.overflowing) {
      this.drop(Buffer.from(text), "the output was blocked");
      return;
    }
    this.enqueue(text);
    if (!this.writing) this.drained = this.drain();
  }

  async close(timeoutMs: number): Promise<void> {
    await this.flush(timeoutMs);
    this.closed = true;
    this.batches.length = 0;
    this.target.close?.();
  }

  flush(timeoutMs: number): Promise<void> {
    return withTimeout(timeoutMs, this.drained);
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
        this.enqueue(this.formatNotice(`${pluralize(this.dropped, "log line")} dropped: ${this.dropReason}`));
        this.dropped = 0;
      }
    }
    this.writing = false;
  }

  /** After a failure the next batch is still tried, since a full disk may have been freed. */
  private async send(bytes: Buffer): Promise<void> {
    let sent = 0;
    try {
      if (this.endsMidLine) await this.target.write(Uint8Array.of(LF));
      this.endsMidLine = false;
      // Nothing is written after closing, because the descriptor's number may have been reused.
      while (sent < bytes.length && !this.closed) sent += await this.target.write(bytes.subarray(sent));
      this.failing = false;
    } catch (error) {
      this.failing = true;
      if (sent > 0) this.endsMidLine = bytes[sent - 1] !== LF;
      this.drop(bytes.subarray(sent), describeError(error));
      this.onError?.(error);
    }
  }

  private drop(lines: Buffer, reason: string): void {
    this.dropped += countLines(lines);
    this.dropReason = reason;
  }
}

function countLines(bytes: Buffer): number {
  let lines = 0;
  for (let at = bytes.indexOf(LF); at !== -1; at = bytes.indexOf(LF, at + 1)) lines++;
  return lines;
}
