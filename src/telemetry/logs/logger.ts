import type { LogDestination, LogFormat, LogLevel, LogSettings } from "../../model/config.ts";
import { DEFAULT_LOG } from "../../model/defaults.ts";
import type { PreparedChange } from "../../model/prepared-change.ts";
import { describeError } from "../../text/errors.ts";
import { printable } from "../../text/printable.ts";
import { UserError } from "../../text/user-error.ts";
import { EventHistory, type LogEvent } from "./event-history.ts";
import { SEVERITY, withPriority } from "./journal.ts";
import type { LoggedConfig } from "./log-destination.ts";
import { describeDestination, logDestinationsOf } from "./log-destination.ts";
import { LogOutput } from "./log-output.ts";
import type { LogTarget } from "./log-target.ts";
import { LogThrottle } from "./log-throttle.ts";

interface Sink {
  to: LogDestination;
  output: LogOutput;
}

const MAX_MESSAGE_LENGTH = 4096;
const CLOSE_MS = 5000;
const STDERR: LogDestination = { kind: "stderr" };

/** Writes the router's own events, and the access lines that workers have formatted. */
export class Logger {
  /** Gets every event, even while output is blocked. Debug events are added only when they are logged. */
  readonly events = new EventHistory();
  private settings: LogSettings = DEFAULT_LOG;
  private sinks = new Map<string, Sink>();
  private readonly throttle = new LogThrottle((level, message) => this.log(level, message));

  constructor(private readonly openTarget: (to: LogDestination) => LogTarget) {
    this.prepare({ log: DEFAULT_LOG, listeners: [], routers: [] }).commit();
  }

  get targets(): [string, LogTarget][] {
    return Array.from(this.sinks, ([key, { output }]) => [key, output.target]);
  }

  /** Opens the destinations of a new configuration. If one fails, throws a UserError and changes nothing. */
  prepare(config: LoggedConfig): PreparedChange {
    const next = new Map<string, Sink>();
    const closeAllBut = (sinks: Map<string, Sink>, kept: Map<string, Sink>): void => {
      for (const [key, { output }] of sinks) if (!kept.has(key)) void output.close(CLOSE_MS);
    };
    for (const to of [STDERR, ...logDestinationsOf(config)]) {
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

  /** Logs something that can recur with every connection. Repeats of a key are summarised every ten seconds. */
  throttled(level: LogLevel, key: string, message: string): void {
    if (this.isEnabled(level)) this.throttle.add(key, level, message);
  }

  /** Writes whole access lines. If a reload has closed their destination, they go to the current access log. */
  writeAccessLines(destination: string, lines: string): void {
    const { access } = this.settings;
    const key = this.sinks.has(destination) || !access ? destination : describeDestination(access.to);
    this.write(key, "info", lines);
  }

  async flush(timeoutMs: number): Promise<void> {
    this.throttle.flush();
    await Promise.all(Array.from(this.sinks.values(), ({ output }) => output.flush(timeoutMs)));
  }

  private open(to: LogDestination): Sink {
    const key = describeDestination(to);
    const target = this.openTarget(to);
    const formatNotice = (message: string): string => {
      const line = formatEvent({ time: Date.now(), level: "warning", message }, this.settings.format);
      return addPrefixes(to, target, "warning", line);
    };
    const onError = (error: unknown): void => {
      const message = `cannot write to ${key}: ${describeError(error)}. Lines are lost until that is fixed.`;
      this.throttled("error", `log ${key}`, message);
    };
    return { to, output: new LogOutput({ target, formatNotice, onError }) };
  }

  private isEnabled(level: LogLevel): boolean {
    return SEVERITY[level] <= SEVERITY[this.settings.level];
  }

  private log(level: LogLevel, message: string): void {
    if (level === "debug" && !this.isEnabled(level)) return;
    const event = { time: Date.now(), level, message: printable(message, MAX_MESSAGE_LENGTH) };
    this.events.add(event);
    if (!this.isEnabled(level)) return;
    const line = formatEvent(event, this.settings.format);
    const key = describeDestination(this.settings.to);
    // Errors also go to stderr while the log is failing, or nobody would learn why it is empty.
    if (level === "error" && key !== "stderr" && this.sinks.get(key)?.output.failing)
      this.write("stderr", level, line);
    this.write(key, level, line);
  }

  private write(key: string, level: LogLevel, lines: string): void {
    const sink = this.sinks.get(key);
    sink?.output.write(addPrefixes(sink.to, sink.output.target, level, lines));
  }
}

/** Prefixes each line with the priority that the journal or syslog expects. */
function addPrefixes(to: LogDestination, target: LogTarget, level: LogLevel, lines: string): string {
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
