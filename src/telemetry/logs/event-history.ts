import type { LogLevel } from "../../model/config.ts";

const MAX_EVENTS = 1000;

export interface LogEvent {
  time: number;
  level: LogLevel;
  message: string;
}

export interface EventRow extends LogEvent {
  /** A sequence number. */
  key: string;
}

/** Keeps the latest events, oldest first. */
export class EventHistory {
  readonly rows: EventRow[] = [];
  private count = 0;

  add(event: LogEvent): void {
    if (this.rows.push({ key: String(this.count++), ...event }) > MAX_EVENTS) this.rows.shift();
  }
}
