// Dispatches the statements of sniproxy.conf by keyword. Handlers throw a ValueError for bad input.
import { quote, suggestChoice } from "../../model/problem.ts";
import { ValueError } from "../../model/values/value-error.ts";
import type { ImportReport } from "../import-report.ts";
import type { Statement } from "./syntax.ts";

type Handler = (args: string[], statement: Statement) => void;
export type Keywords = Record<string, Handler>;

/** Finds the first choice with this prefix, since sniproxy accepts any abbreviation. */
export function expandPrefix(prefix: string, choices: readonly string[]): string | undefined {
  return choices.find((choice) => choice.startsWith(prefix));
}

/** Passes each statement to its keyword's handler. Only `blockKeywords` may open a block. */
export function dispatchKeywords(
  statements: readonly Statement[],
  report: ImportReport,
  handlers: Keywords,
  blockKeywords: readonly string[] = [],
): void {
  const keywords = Object.keys(handlers);
  for (const statement of statements) {
    const [word, ...args] = statement.words;
    report.attempt(statement, () => {
      const keyword = expandPrefix(word, keywords);
      if (!keyword) throw new ValueError(`unknown keyword ${quote(word)}`, suggestChoice(word, keywords));
      if (statement.block && !blockKeywords.includes(keyword))
        throw new ValueError(`${keyword} takes no block`, "Remove the braces.");
      handlers[keyword]?.(args, statement);
    });
  }
}

/** Makes a handler that takes a keyword's arguments one at a time, as sniproxy does. There may be none. */
export function eachArgument(handle: (word: string, statement: Statement) => void): Handler {
  return (args, statement) => {
    for (const word of args) handle(word, statement);
  };
}

export function repeatedKeyword({ words: [keyword] }: Statement): ValueError {
  return new ValueError(`${keyword} is given twice`, "Keep one line, with one value.");
}

export function unexpectedWord(word: string): ValueError {
  return new ValueError(`${quote(word)} is not expected here`, "Remove it, or start a new line before it.");
}
