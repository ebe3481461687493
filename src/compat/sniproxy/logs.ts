import { resolve } from "node:path";
import type { LogLevel } from "../../config/model.ts";
import { quote } from "../../config/problem.ts";
import { ValueError } from "../../config/values/value-error.ts";
import type { Draft } from "../draft.ts";
import type { Statement } from "./syntax.ts";
import { complete, readBlock, refuseSurplus, single } from "./words.ts";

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

export function readLog(statement: Statement, draft: Draft): Log {
  refuseSurplus(statement.words[1]);
  let file: string | undefined;
  let syslog: string | undefined;
  let level: LogLevel = "info";
  const choose = (inner: Statement, choices: string[], otherwise: string): string => {
    const word = single(inner);
    const choice = complete(word.toLowerCase(), choices);
    if (!choice) draft.mistake({ line: inner.line }, `${quote(word)} is unknown, and counts as ${otherwise}`);
    return choice ?? otherwise;
  };
  readBlock(statement.block ?? [], draft, {
    filename: (_, inner) => {
      file = fileDestination(single(inner));
    },
    syslog: (_, inner) => {
      syslog = `syslog:${choose(inner, FACILITIES, "user")}`;
    },
    priority: (_, inner) => {
      level = PRIORITIES[choose(inner, Object.keys(PRIORITIES), "info")] as LogLevel;
    },
  });
  const to = file ?? syslog;
  if (to === undefined || (file && syslog))
    throw new ValueError("a log needs either filename or syslog", "Put exactly one of them in its block.");
  return { to, level };
}

/** A container's standard streams may be sockets, which cannot be opened by their path. */
export function fileDestination(path: string): string {
  return /^\/dev\/(stdout|stderr)$/.exec(path)?.[1] ?? resolve(path);
}

/** Access lines have the priority notice, so a stricter log takes none. */
export function accessDestination(log: Log | undefined): string | false {
  return log?.level === "info" || log?.level === "debug" ? log.to : false;
}
