import type { Change } from "../model/change.ts";
import type { Config, LogDestination, LogFormat, LogLevel, LogSettings } from "../model/config.ts";
import { DEFAULT_LOG } from "../model/defaults.ts";
import { describeError } from "../text/errors.ts";
import { printable } from "../text/printable.ts";
import { UserError } from "../text/user-error.ts";
import { SEVERITY, withPriority } from "./journal.ts";
import { describeDestination, destinationsOf } from "./log-destination.ts";
import type { LogTarget } from "./log-target.ts";
import { LogOutput } from "./logs/log-output.ts";
import { LogThrottle } from "./logs/log-throttle.ts";

export interface LogEvent {
  time: number;
  level: LogLevel;
  message: string;
}

interface Sink {
  to: LogDestination;
  output: LogOutput;
}

const MAX_MESSAGE_LENGTH = 4096;
const CLOSE_MS = 5000;
const STDERR: LogDestination = { kind: "stderr" };

/** The router's logs: its own events, and the access lines that workers format. */
export class Logger {
  private settings: LogSettings = DEFAULT_LOG;
  private sinks = new Map<string, Sink>();
  private readonly openTarget: (to: LogDestination) => LogTarget;
  private readonly listeners = new Set<(event: LogEvent) => void>();
  private readonly throttle = new LogThrottle<Omit<LogEvent, "time">>(({ level, message }, others) =>
    this.log(level, others === 0 ? message : `${message} (${others} more like it)`),
  );

  constructor(openTarget: (to: LogDestination) => LogTarget) {
    this.openTarget = openTarget;
    this.prepare({ log: DEFAULT_LOG, listeners: [] }).commit();
  }

  /** By the name of their destination. */
  get targets(): [string, LogTarget][] {
    return Array.from(this.sinks, ([key, { output }]) => [key, output.target]);
  }

  /** Throws a UserError, having changed nothing, if a destination cannot be opened. */
  prepare(config: Pick<Config, "log" | "listeners">): Change {
    const next = new Map<string, Sink>();
    const closeAllBut = (sinks: Map<string, Sink>, kept: Map<string, Sink>): void => {
      for (const [key, { output }] of sinks) if (!kept.has(key)) void output.close(CLOSE_MS);
    };
    for (const to of [STDERR, ...destinationsOf(config)]) {
      const key = describeDestination(to);
      try {
        next.set(key, next.get(key) ?? this.sinks.get(key) ?? this.open(to));
      } catch (error) {
        closeAllBut(next, this.sinks);
        throw new UserError(
          `cannot log to ${key}: ${describeError(error)}. Check that it, or its directory, exists and that this user may write there.`,
        );
      }
    }
    return {
      rollBack: () => closeAllBut(next, this.sinks),
      commit: () => {
        closeAllBut(this.sinks, next);
        this.sinks = next;
        this.settings = config.log;
      },
    };
  }

  reopen(): void {
    for (const [key, target] of this.targets) {
      try {
        target.reopen?.();
      } catch (error) {
        this.error(`cannot reopen ${key}: ${describeError(error)}. The old file stays in use.`);
      }
    }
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

  /** Formatted lines, each ending in a newline. Those for a log that a reload has closed go to the present one. */
  access(destination: string, lines: string): void {
    const { access } = this.settings;
    const key = this.sinks.has(destination) || !access ? destination : describeDestination(access.to);
    this.write(key, "info", lines);
  }

  /** The listener hears every event but those of debug level that are not logged, even while the output is blocked. */
  subscribe(listener: (event: LogEvent) => void): void {
    this.listeners.add(listener);
  }

  async flush(timeoutMs: number): Promise<void> {
    this.throttle.flush();
    await Promise.all(Array.from(this.sinks.values(), ({ output }) => output.flush(timeoutMs)));
  }

  private open(to: LogDestination): Sink {
    const key = describeDestination(to);
    const target = this.openTarget(to);
    const output = new LogOutput({
      target,
      formatNotice: (message) =>
        frame(
          to,
          target,
          "warning",
          formatEvent({ time: Date.now(), level: "warning", message }, this.settings.format),
        ),
      onError: (error) =>
        this.throttled(
          "error",
          `log ${key}`,
          `cannot write to ${key}: ${describeError(error)}. Lines are lost until that is fixed.`,
        ),
    });
    return { to, output };
  }

  private shows(level: LogLevel): boolean {
    return SEVERITY[level] <= SEVERITY[this.settings.level];
  }

  private log(level: LogLevel, message: string): void {
    if (level === "debug" && !this.shows(level)) return;
    const event = { time: Date.now(), level, message: printable(message, MAX_MESSAGE_LENGTH) };
    for (const listener of this.listeners) listener(event);
    if (!this.shows(level)) return;
    const line = formatEvent(event, this.settings.format);
    const key = describeDestination(this.settings.to);
    // Errors must reach someone, above all the one that says why the log is empty.
    if (level === "error" && key !== "stderr" && this.sinks.get(key)?.output.failing)
      this.write("stderr", level, line);
    this.write(key, level, line);
  }

  private write(key: string, level: LogLevel, lines: string): void {
    const sink = this.sinks.get(key);
    sink?.output.write(frame(sink.to, sink.output.target, level, lines));
  }
}

function frame(to: LogDestination, target: LogTarget, level: LogLevel, lines: string): string {
  if (target.isJournal) return withPriority(level, lines);
  if (to.kind !== "syslog") return lines;
  return lines.replace(/[^\n]*\n/g, `<${to.facility * 8 + SEVERITY[level]}>sni-edge[${process.pid}]: $&`);
}

function formatEvent(event: LogEvent, format: LogFormat): string {
  const { level, message } = event;
  const time = new Date(event.time).toISOString();
  if (format === "json") return `${JSON.stringify({ time, type: "event", level, message })}\n`;
  return `${time} ${level} ${message}\n`;
}
