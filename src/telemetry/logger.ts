import type { LogFormat, LogLevel, LogSettings } from "../config/model.ts";
import { printable } from "../text/printable.ts";
import { LogOutput } from "./log-output.ts";
import type { LogTarget } from "./log-target.ts";
import { Throttle } from "./throttle.ts";

export interface LogEvent {
  time: number;
  level: LogLevel;
  message: string;
}

const VERBOSITY: Record<LogLevel, number> = { error: 0, warning: 1, info: 2, debug: 3 };
const MAX_MESSAGE_LENGTH = 4096;

/** The router's log: its own events, and the access lines that workers format. */
export class Logger {
  private settings: LogSettings = { access: true, format: "text", level: "info" };
  private readonly output: LogOutput;
  private readonly listeners = new Set<(event: LogEvent) => void>();
  private readonly throttle = new Throttle<Omit<LogEvent, "time">>(({ level, message }, others) =>
    this.log(level, others === 0 ? message : `${message} (${others} more like it)`),
  );

  /** Without a target, the log goes to stdout. */
  constructor(target?: LogTarget) {
    this.output = new LogOutput({
      target,
      formatNotice: (message) =>
        formatEvent({ time: Date.now(), level: "warning", message }, this.settings.format),
    });
  }

  configure(settings: LogSettings): void {
    this.settings = settings;
  }

  error(message: string): void {
    this.log("error", message);
  }

  warning(message: string): void {
    this.log("warning", message);
  }

  info(message: string): void {
    this.log("info", message);
  }

  debug(message: string): void {
    this.log("debug", message);
  }

  /** For what can happen once per connection: repeats of a key are summed up every ten seconds. */
  throttled(level: LogLevel, key: string, message: string): void {
    if (this.shows(level)) this.throttle.offer(key, { level, message });
  }

  /** Formatted lines, each ending in a newline. */
  access(lines: string): void {
    if (this.settings.access) this.output.write(lines);
  }

  /** The listener hears the events that the level lets through, even while the output is blocked. */
  subscribe(listener: (event: LogEvent) => void): () => void {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }

  flush(timeoutMs: number): Promise<void> {
    this.throttle.flush();
    return this.output.flush(timeoutMs);
  }

  private shows(level: LogLevel): boolean {
    return VERBOSITY[level] <= VERBOSITY[this.settings.level];
  }

  private log(level: LogLevel, message: string): void {
    if (!this.shows(level)) return;
    const event = { time: Date.now(), level, message: printable(message, MAX_MESSAGE_LENGTH) };
    this.output.write(formatEvent(event, this.settings.format));
    for (const listener of this.listeners) listener(event);
  }
}

function formatEvent(event: LogEvent, format: LogFormat): string {
  const { level, message } = event;
  const time = new Date(event.time).toISOString();
  if (format === "json") return `${JSON.stringify({ time, type: "event", level, message })}\n`;
  return `${time} ${level} ${message}\n`;
}
