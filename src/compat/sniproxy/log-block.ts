import type { LogLevel } from "../../model/config.ts";
import { quote } from "../../model/problem.ts";
import { ValueError } from "../../model/values/value-error.ts";
import type { ImportReport } from "../import-report.ts";
import { toLogDestination } from "../log-files.ts";
import { dispatchKeywords, eachArgument, expandPrefix, type Statement } from "./syntax.ts";

export interface LogBlock {
  /** The destination, in the form of our `log.to`. */
  to: string;
  level: LogLevel;
}

const LOCAL_FACILITIES = Array.from({ length: 8 }, (_, n) => `local${n}`);
const FACILITIES = ["auth", "cron", "daemon", "ftp", ...LOCAL_FACILITIES, "mail", "news", "user", "uucp"];
const PRIORITIES: Record<string, LogLevel> = {
  emergency: "error",
  alert: "error",
  critical: "error",
  error: "error",
  warning: "warning",
  notice: "info",
  info: "info",
  debug: "debug",
};

/** A listener's access log can also name its file in `paths`, after the keyword. */
export function readLogBlock(
  { block = [] }: Statement,
  report: ImportReport,
  paths: readonly string[] = [],
): LogBlock {
  let file = paths.map(toLogDestination).at(-1);
  let syslog: string | undefined;
  let level: LogLevel = "info";
  const choose = (word: string, origin: Statement, choices: string[], otherwise: string): string => {
    const choice = expandPrefix(word.toLowerCase(), choices);
    if (!choice) report.mistake(origin, `${quote(word)} is unknown, and counts as ${otherwise}`);
    return choice ?? otherwise;
  };
  dispatchKeywords(block, report, {
    filename: eachArgument((word) => {
      file = toLogDestination(word);
    }),
    syslog: eachArgument((word, statement) => {
      syslog = `syslog:${choose(word, statement, FACILITIES, "user")}`;
    }),
    priority: eachArgument((word, statement) => {
      level = PRIORITIES[choose(word, statement, Object.keys(PRIORITIES), "info")] as LogLevel;
    }),
  });
  const to = file ?? syslog;
  if (to === undefined || (file && syslog))
    throw new ValueError("a log needs either filename or syslog", "Put exactly one of them in its block.");
  return { to, level };
}

/** Returns false if access logging is off, as it is when the log's priority is stricter than notice. */
export function accessLogDestination(log: LogBlock | undefined): string | false {
  return log?.level === "info" || log?.level === "debug" ? log.to : false;
}
