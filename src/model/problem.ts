import { nearest } from "../text/nearest.ts";
import { printable } from "../text/printable.ts";

export interface Problem {
  severity: "error" | "warning";
  /** A clause without a full stop. */
  message: string;
  /** Whole sentences. */
  fix?: string;
  /** Lines and columns count from 1. */
  line?: number;
  column?: number;
  /** In the review of a route, the key of the route that is at fault. */
  key?: string;
}

/** The keys and list positions that lead to a value. */
export type Path = readonly PropertyKey[];

/** A problem whose place is known by its path, not yet by its line. */
export interface Finding extends Pick<Problem, "severity" | "message" | "fix"> {
  path: Path;
  /** The key is at fault, not its value. */
  atKey?: boolean;
  /** The value is an address of the router's own, so traffic would come back to it. */
  isLoop?: boolean;
}

const MAX_QUOTED_LENGTH = 80;
const MAX_LISTED_CHOICES = 20;
const SECRET = /((?:password|secret|token)\W).*/is;

/** Without a severity, it is labelled as neither. */
export function formatProblem(
  file: string,
  { severity, message, fix, line, column }: Omit<Problem, "severity"> & Partial<Problem>,
): string {
  const place = [file, line, column].filter((part) => part !== undefined).join(":");
  const label = severity === "warning" ? "warning: " : "";
  return printable(`${place}: ${label}${message}${fix ? `. ${fix}` : ""}`);
}

export function isError({ severity }: Pick<Problem, "severity">): boolean {
  return severity === "error";
}

/** Text from the file as a message may show it: short, printable and without credentials. */
export function quote(text: string): string {
  const at = text.lastIndexOf("@");
  const scheme = /^\w+:\/\//.exec(text)?.[0] ?? "";
  const open = at < 0 ? text : `${scheme}***${text.slice(at)}`;
  return `"${printable(open.replace(SECRET, "$1***"), MAX_QUOTED_LENGTH)}"`;
}

/** The fix for a word that is none of the choices. */
export function suggest(word: string, choices: readonly string[]): string {
  const near = nearest(word, choices);
  if (near !== undefined) return `Did you mean ${near}?`;
  const more = choices.length > MAX_LISTED_CHOICES ? ", ..." : ".";
  return `Use one of: ${choices.slice(0, MAX_LISTED_CHOICES).join(", ")}${more}`;
}
