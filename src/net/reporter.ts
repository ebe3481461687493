import { formatAddress } from "../address/socket-address.ts";
import type { LogFormat } from "../config/model.ts";
import { type CloseReason, isFailure } from "../protocol/close-reason.ts";
import { formatAccess } from "../telemetry/access-log.ts";
import type { Connection } from "./connection.ts";
import type { Report } from "./messages.ts";

const BATCH_MS = 100;
const BATCH_LENGTH = 128 * 1024;
/** Past this much unread text, the main thread is stuck, and lines are counted instead of sent. */
const MAX_BACKLOG = 16 * 1024 * 1024;
const MAX_WARNINGS = 32;

/** Tells the main thread what happened, in bounded batches. */
export class Reporter {
  /** When `flush` is next due. */
  deadline = Number.POSITIVE_INFINITY;
  accessLog: LogFormat | undefined;
  private lines = "";
  private lineCount = 0;
  private droppedLines = 0;
  private readonly warnings = new Map<string, string>();
  private readonly backlog: Int32Array;
  private readonly send: (report: Report) => void;

  constructor(backlog: Int32Array, send: (report: Report) => void) {
    this.backlog = backlog;
    this.send = send;
  }

  finished(connection: Connection, reason: CloseReason, now: number): void {
    if (this.accessLog === undefined) {
      // Without an access log, the operator would otherwise never hear of it.
      if (!isFailure(reason)) return;
      const subject = connection.route
        ? `route ${connection.route.name}`
        : `listener ${connection.listener.name}`;
      this.warn(`${subject} ${reason}`, `${subject}: ${reason}: ${connection.detail}`, now);
      return;
    }
    this.lines += formatAccess(this.accessLog, {
      time: Date.now(),
      listener: connection.listener.name,
      client: formatAddress(connection.client),
      name: connection.name,
      alpn: connection.alpn,
      route: connection.route?.name,
      backend: connection.remote && formatAddress(connection.remote),
      bytesUp: connection.up.bytes,
      bytesDown: connection.down.bytes,
      duration: now - connection.startedAt,
      reason,
      detail: connection.detail,
    });
    this.lineCount++;
    this.flushBy(this.lines.length >= BATCH_LENGTH ? now : now + BATCH_MS);
  }

  /** The main thread logs warnings with the same key at a limited rate. */
  warn(key: string, message: string, now: number): void {
    if (this.warnings.size < MAX_WARNINGS) this.warnings.set(key, message);
    this.flushBy(now + BATCH_MS);
  }

  flush(now: number): void {
    const behind = Atomics.load(this.backlog, 0) > MAX_BACKLOG;
    if (behind) this.droppedLines += this.lineCount;
    else {
      Atomics.add(this.backlog, 0, this.lines.length);
      const warnings = Array.from(this.warnings, ([key, message]) => ({ key, message }));
      this.send({ accessLines: this.lines, droppedLines: this.droppedLines, warnings });
      this.droppedLines = 0;
      this.warnings.clear();
    }
    this.lines = "";
    this.lineCount = 0;
    this.deadline = behind ? now + BATCH_MS : Number.POSITIVE_INFINITY;
  }

  private flushBy(deadline: number): void {
    this.deadline = Math.min(this.deadline, deadline);
  }
}
