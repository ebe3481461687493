import { quote, suggestChoice } from "../../model/problem.ts";
import { ValueError } from "../../model/values/value-error.ts";
import type { ImportReport } from "../import-report.ts";

export interface Statement {
  line: number;
  words: [string, ...string[]];
  /** The first word as written, with its quotes and backslashes. */
  raw: string;
  block?: Statement[];
}

const MAX_WORD_BYTES = 255;
const MAX_DEPTH = 8;
const DELIMITERS = " \t\n;#{}";

/** Handles one keyword, and throws a ValueError for bad input. */
export type Handler = (args: string[], statement: Statement) => void;

/** Splits sniproxy.conf into statements and blocks. Returns undefined after a syntax error. */
export function parseStatements(text: string, report: ImportReport): Statement[] | undefined {
  const top: Statement[] = [];
  const parents: Statement[][] = [];
  let block = top;
  let statement: Statement | undefined;
  let line = 1;

  for (let at = 0; at < text.length; ) {
    const character = text[at] as string;
    if (!DELIMITERS.includes(character)) {
      const word = readWord(text, at);
      if (!word) return report.error({ line }, "a quote is never closed", 'Add the closing ".');
      if (Buffer.byteLength(word.text) > MAX_WORD_BYTES)
        return report.error({ line }, `a word is over ${MAX_WORD_BYTES} bytes long`, "Shorten it.");
      const raw = text.slice(at, word.end);
      if (statement) statement.words.push(word.text);
      else {
        statement = { line, words: [word.text], raw };
        block.push(statement);
      }
      line += raw.split("\n").length - 1;
      at = word.end;
      continue;
    }

    at++;
    if (character === " " || character === "\t") continue;
    if (character === "\n") line++;
    else if (character === "#") while (at < text.length && text[at] !== "\n") at++;
    else if (character === "{") {
      if (!statement)
        return report.error({ line }, "this { belongs to nothing", "Put it on the line of its keyword.");
      if (parents.push(block) > MAX_DEPTH)
        return report.error({ line }, "blocks are nested too deeply", "Add the missing }.");
      block = statement.block = [];
    } else if (character === "}") {
      const parent = parents.pop();
      if (!parent) {
        report.warn({ line }, "this } closes nothing, and sniproxy reads no further", "Remove it.");
        break;
      }
      block = parent;
    }
    statement = undefined;
  }
  return top;
}

/** Reads a word, removing its quotes and backslashes. Returns undefined if a quote is never closed. */
function readWord(text: string, start: number): { text: string; end: number } | undefined {
  let word = "";
  let quoted = false;
  let at = start;
  for (; at < text.length; at++) {
    const character = text[at] as string;
    if (character === "\\") word += text[++at] ?? "";
    else if (character === '"') quoted = !quoted;
    else if (!quoted && DELIMITERS.includes(character)) break;
    else word += character;
  }
  return quoted ? undefined : { text: word, end: at };
}

/** Finds the first choice with this prefix, since sniproxy accepts any abbreviation. */
export function expandPrefix(prefix: string, choices: readonly string[]): string | undefined {
  return choices.find((choice) => choice.startsWith(prefix));
}

/** Passes each statement to its keyword's handler. Only `blockKeywords` may open a block. */
export function dispatchKeywords(
  statements: readonly Statement[],
  report: ImportReport,
  handlers: Record<string, Handler>,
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
