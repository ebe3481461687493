import { closestMatch } from "../text/closest-match.ts";
import { printable } from "../text/printable.ts";
import { UserError } from "../text/user-error.ts";

export interface Problem {
  severity: "error" | "warning";
  /** What is wrong, as a clause without a full stop. */
  message: string;
  /** What to do about it, in whole sentences. */
  fix?: string;
  /** Lines and columns count from 1. */
  line?: number;
  column?: number;
  /** The key at fault, when a single route or listener is reviewed. */
  key?: string;
}

export type Wording = Pick<Problem, "message" | "fix">;

/** The keys and list indexes that lead to a value in the file. */
export type KeyPath = readonly PropertyKey[];

/** A problem whose place is known by its path, not yet by its line. */
export interface Finding extends Pick<Problem, "severity" | "message" | "fix"> {
  path: KeyPath;
  /** The key is at fault, not its value. */
  atKey?: boolean;
  /** The value is an address of the router's own, so traffic would come back to it. */
  isLoop?: boolean;
  /** How many findings this one stands for, itself included, once `addFinding` has dropped some. */
  count?: number;
}

/** How many problems of a file are shown. The rest are only counted. */
export const MAX_PROBLEMS = 1000;

const MAX_QUOTED_LENGTH = 80;
const MAX_LISTED_CHOICES = 20;
const SECRET = /((?:password|secret|token)\W|\bsdns:\/+).*/is;

/** Formats a problem as `file:line:column: message. Fix`. Only warnings are labelled. */
export function formatProblem(
  file: string,
  { severity, message, fix, line, column }: Omit<Problem, "severity"> & Partial<Problem>,
): string {
  const place = [file, line, column].filter((part) => part !== undefined).join(":");
  const label = severity === "warning" ? "warning: " : "";
  return printable(`${place}: ${label}${formatWording({ message, fix })}`);
}

/** Makes an error that shows each problem on a line of its own. */
export function problemsError(file: string, problems: readonly Problem[]): UserError {
  return new UserError(problems.map((problem) => formatProblem(file, problem)).join("\n"));
}

/** Formats a problem as `message. Fix`, without its place. */
export function formatWording({ message, fix }: Wording): string {
  return fix ? `${message}. ${fix}` : message;
}

/** Adds a finding. To bound memory, a long list is cut to those that would be shown, and one that counts the rest. */
export function addFinding(findings: Finding[], finding: Finding): void {
  if (findings.push(finding) < 4 * MAX_PROBLEMS) return;
  const rest = cutToShown(findings);
  if (rest) findings.push(rest);
}

/** Cuts the list to MAX_PROBLEMS, keeping errors first. Returns the first item cut, with the count of all that were. */
export function cutToShown<T extends Pick<Finding, "severity" | "count">>(items: T[]): T | undefined {
  items.sort((a, b) => Number(isError(b)) - Number(isError(a)));
  const hidden = items.splice(MAX_PROBLEMS);
  return hidden[0] && { ...hidden[0], count: hidden.reduce((sum, { count = 1 }) => sum + count, 0) };
}

export function isError({ severity }: Pick<Problem, "severity">): boolean {
  return severity === "error";
}

/** Quotes text from the file for a message. The text is shortened, escaped and stripped of credentials. */
export function quote(text: string): string {
  const at = text.lastIndexOf("@");
  const scheme = /^\w+:\/\//.exec(text)?.[0] ?? "";
  const masked = at < 0 ? text : `${scheme}***${text.slice(at)}`;
  return `"${printable(masked.replace(SECRET, "$1***"), MAX_QUOTED_LENGTH)}"`;
}

/** Returns the fix for a word that is not among the choices: the nearest choice, or else a list of them. */
export function suggestChoice(word: string, choices: readonly string[]): string {
  const near = closestMatch(word, choices);
  if (near !== undefined) return `Did you mean ${near}?`;
  const more = choices.length > MAX_LISTED_CHOICES ? ", ..." : ".";
  return `Use one of: ${choices.slice(0, MAX_LISTED_CHOICES).join(", ")}${more}`;
}
