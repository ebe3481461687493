// The words, statements and blocks of sniproxy.conf.
import type { Draft } from "../draft.ts";

export interface Statement {
  line: number;
  /** At least one. */
  words: [string, ...string[]];
  /** The first word with its quotes and backslashes. */
  written: string;
  block?: Statement[];
}

const MAX_WORD_BYTES = 255;
const MAX_DEPTH = 8;
const ENDS_WORD = " \t\n;#{}";

/** `text` has LF line ends. Undefined after an error. */
export function readStatements(text: string, draft: Draft): Statement[] | undefined {
  const top: Statement[] = [];
  const outer: Statement[][] = [];
  let block = top;
  let statement: Statement | undefined;
  let line = 1;

  for (let at = 0; at < text.length; ) {
    const character = text[at] as string;
    if (!ENDS_WORD.includes(character)) {
      const word = readWord(text, at);
      if (!word) return draft.error({ line }, "a quote is never closed", 'Add the closing ".');
      if (Buffer.byteLength(word.text) > MAX_WORD_BYTES)
        return draft.error({ line }, `a word is over ${MAX_WORD_BYTES} bytes long`, "Shorten it.");
      const written = text.slice(at, word.end);
      if (statement) statement.words.push(word.text);
      else {
        statement = { line, words: [word.text], written };
        block.push(statement);
      }
      line += written.split("\n").length - 1;
      at = word.end;
      continue;
    }

    at++;
    if (character === " " || character === "\t") continue;
    if (character === "\n") line++;
    else if (character === "#") while (at < text.length && text[at] !== "\n") at++;
    else if (character === "{") {
      if (!statement)
        return draft.error({ line }, "this { belongs to nothing", "Put it on the line of its keyword.");
      if (outer.push(block) > MAX_DEPTH)
        return draft.error({ line }, "blocks are nested too deeply", "Add the missing }.");
      block = statement.block = [];
    } else if (character === "}") {
      const parent = outer.pop();
      if (!parent) {
        draft.warn({ line }, "this } closes nothing, and sniproxy reads no further", "Remove it.");
        break;
      }
      block = parent;
    }
    statement = undefined;
  }
  return top;
}

/** Undefined if the text ends inside quotes. */
function readWord(text: string, start: number): { text: string; end: number } | undefined {
  let word = "";
  let quoted = false;
  let at = start;
  for (; at < text.length; at++) {
    const character = text[at] as string;
    if (character === "\\") word += text[++at] ?? "";
    else if (character === '"') quoted = !quoted;
    else if (!quoted && ENDS_WORD.includes(character)) break;
    else word += character;
  }
  return quoted ? undefined : { text: word, end: at };
}
