import type { LogLevel } from "../../model/config.ts";
import { quote } from "../../model/problem.ts";
import { ValueError } from "../../model/values/value-error.ts";
import type { Draft } from "../draft.ts";
import { fileDestination } from "../log-files.ts";
import type { Statement } from "./syntax.ts";
import { complete, eachValue, readBlock } from "./keywords.ts";

export interface Log {
  /** As our file writes a destination. */
  to: string;
  level: LogLevel;
}

export const ACCESS_LINE =
  "{client} -> {local} -> {backend|NONE} [{name|}] {bytes_down}/{bytes_down} bytes tx {bytes_sent}/{bytes_up} bytes rx {seconds} seconds";
/** Syslog stamps its lines itself. */
export const STAMPED_ACCESS_LINE = `{local_time} ${ACCESS_LINE}`;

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

/** `paths` are those that follow the keyword, where a listener's log may have its file. */
export function readLog({ block = [] }: Statement, draft: Draft, paths: readonly string[] = []): Log {
  let file = paths.map(fileDestination).at(-1);
  let syslog: string | undefined;
  let level: LogLevel = "info";
  const choose = (word: string, { line }: Statement, choices: string[], otherwise: string): string => {
    const choice = complete(word.toLowerCase(), choices);
    if (!choice) draft.mistake({ line }, `${quote(word)} is unknown, and counts as ${otherwise}`);
    return choice ?? otherwise;
  };
  readBlock(block, draft, {
    filename: eachValue((word) => {
      file = fileDestination(word);
    }),
    syslog: eachValue((word, inner) => {
      syslog = `syslog:${choose(word, inner, FACILITIES, "user")}`;
    }),
    priority: eachValue((word, inner) => {
      level = PRIORITIES[choose(word, inner, Object.keys(PRIORITIES), "info")] as LogLevel;
    }),
  });
  const to = file ?? syslog;
  if (to === undefined || (file && syslog))
    throw new ValueError("a log needs either filename or syslog", "Put exactly one of them in its block.");
  return { to, level };
}

/** Access lines have the priority notice, so a stricter log takes none. */
export function accessDestination(log: Log | undefined): string | false {
  return log?.level === "info" || log?.level === "debug" ? log.to : false;
}
