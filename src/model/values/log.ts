import { ACCESS_FIELDS, ACCESS_PLACEHOLDER } from "../access-fields.ts";
import { SYSLOG_SOCKET } from "../constants.ts";
import { quote, suggestChoice } from "../problem.ts";
import { ValueError } from "./value-error.ts";

export type LogDestination =
  | { kind: "stdout" | "stderr" }
  /** `mode` applies if the file has to be created. */
  | { kind: "file"; path: string; mode?: number }
  | { kind: "syslog"; facility: number; socket: string };

/** The codes are from RFC 5424, table 1. */
const SYSLOG_FACILITIES = new Map([
  ...Object.entries({
    user: 1,
    mail: 2,
    daemon: 3,
    auth: 4,
    news: 7,
    uucp: 8,
    cron: 9,
    authpriv: 10,
    ftp: 11,
  }),
  ...Array.from({ length: 8 }, (_, n): [string, number] => [`local${n}`, 16 + n]),
]);

/** A relative path is left as it is. */
export function readLogDestination(text: string): LogDestination {
  const word = text.toLowerCase();
  if (word === "stdout" || word === "stderr") return { kind: word };
  const syslog = /^syslog(?::(.*))?$/.exec(word);
  if (syslog) {
    const name = syslog[1] ?? "daemon";
    const facility = SYSLOG_FACILITIES.get(name);
    if (facility !== undefined) return { kind: "syslog", facility, socket: SYSLOG_SOCKET };
    throw new ValueError(
      `${quote(name)} is not a syslog facility`,
      suggestChoice(name, [...SYSLOG_FACILITIES.keys()]),
    );
  }
  if (/[./\\]/.test(text) && !/\p{Cc}/u.test(text)) return { kind: "file", path: text };
  throw new ValueError(
    `${quote(text)} is not a place to log to`,
    "Write stdout, stderr, syslog, syslog:FACILITY, or a path such as ./edge.log.",
  );
}

export function readAccessTemplate(text: string): string {
  for (const [, name = ""] of text.matchAll(ACCESS_PLACEHOLDER)) {
    if (!ACCESS_FIELDS.some((field) => field === name))
      throw new ValueError(`there is no field ${quote(name)}`, suggestChoice(name, ACCESS_FIELDS));
  }
  if (/\p{Cc}/u.test(text.replaceAll("\t", "")))
    throw new ValueError("a template is one line", "Remove the line break.");
  return text;
}
