import type { ErrorCode, YAMLError } from "yaml";
import type { Problem } from "../../model/problem.ts";
import { MAX_YAML_ERRORS } from "../limits.ts";
import type { Position } from "./lines.ts";

type Wording = [message: string, fix: string];

const TAB: Wording = ["this line is indented with a tab, which YAML does not allow", "Indent with spaces."];
const FENCE: Wording = ["this line is a Markdown code fence", "Remove it."];
const INDENT: Wording = [
  "this line does not line up with the ones around it",
  "Start the keys of one item in the same column, and each - of a list too.",
];
const NO_COLON: Wording = [
  "this line is not a key with a value",
  "Write key: value, with a space after the colon, in line with the other keys.",
];
const BRACKET: Wording = ["a [ or { is not closed by here", "Close it, and put commas between its items."];
const QUOTE: Wording = ["a quote is never closed", "Add the closing quote."];
const SYMBOL: Wording = [
  "this value starts with a character that has a meaning in YAML",
  "Put the value in single quotes.",
];
export const STRAY_TEXT: Wording = [
  "this text does not belong here",
  "Check the indentation, write a list as [a, b], and put a value with symbols in single quotes.",
];

const WORDINGS: Partial<Record<ErrorCode, Wording>> = {
  TAB_AS_INDENT: TAB,
  BAD_INDENT: INDENT,
  MULTILINE_IMPLICIT_KEY: NO_COLON,
  BAD_SCALAR_START: SYMBOL,
  TAG_RESOLVE_FAILED: SYMBOL,
  BAD_DQ_ESCAPE: [
    "a backslash between double quotes starts an escape",
    "Use single quotes, as in '^www\\.'.",
  ],
  BLOCK_AS_IMPLICIT_KEY: [
    "this value runs into another key",
    "Give each key its own line, in the same column as its neighbours, or quote a value that holds a colon.",
  ],
};

/** Rewords the library's errors for people who do not know YAML's grammar, one for each line. It never quotes the file. */
export function describeSyntaxErrors(
  errors: readonly YAMLError[],
  text: string,
  positionAt: (offset: number) => Position,
): Problem[] {
  const fences: Problem[] = [];
  for (const { index } of text.matchAll(/(?<=^|[\r\n])```/g)) {
    fences.push({ severity: "error", message: FENCE[0], fix: FENCE[1], ...positionAt(index) });
    if (fences.length === MAX_YAML_ERRORS) break;
  }
  if (fences.length > 0) return fences;
  const problems = new Map<number, Problem>();
  for (const error of errors) {
    const offset = offsetOf(error, text);
    const position = positionAt(offset);
    if (problems.has(position.line)) continue;
    const lineStart = offset - position.column + 1;
    const [message, fix] = /^ *\t/.test(text.slice(lineStart)) ? TAB : wordingOf(error);
    problems.set(position.line, { severity: "error", message, fix, ...position });
  }
  const all = [...problems.values()];
  // A tab also causes errors on the lines after it, which are not at fault.
  const tabs = all.filter(({ message }) => message === TAB[0]);
  return tabs.length > 0 ? tabs : all;
}

/** Returns the offset to report. The library reports an unclosed quote where it gives up, not where it opens. */
function offsetOf(error: YAMLError, text: string): number {
  const [at] = error.pos;
  if (wordingOf(error) !== QUOTE) return at;
  const mark = error.message.includes("'") ? "'" : '"';
  return Math.max(0, text.lastIndexOf(mark, at - 1));
}

function wordingOf({ code, message }: YAMLError): Wording {
  if (/^Flow (map|sequence)/.test(message)) return BRACKET;
  if (code !== "MISSING_CHAR") return WORDINGS[code] ?? STRAY_TEXT;
  if (message.includes("quote")) return QUOTE;
  if (message.includes("Implicit map keys")) return NO_COLON;
  return message.includes("- indicator") ? INDENT : STRAY_TEXT;
}
