// The keywords of sniproxy.conf, and their simple values. Each reader throws a ValueError.
import { quote, suggest } from "../../model/problem.ts";
import { ValueError } from "../../model/values/value-error.ts";
import type { Draft } from "../draft.ts";
import type { Statement } from "./syntax.ts";

export type Handlers = Record<string, (args: string[], statement: Statement) => void>;

/** Any prefix stands for the first choice that starts with it. */
export function complete<Word extends string>(prefix: string, choices: readonly Word[]): Word | undefined {
  return choices.find((choice) => choice.startsWith(prefix));
}

/** Hands each statement to the handler of its keyword. Only those in `withBlock` may open one. */
export function readBlock(
  statements: readonly Statement[],
  draft: Draft,
  handlers: Handlers,
  withBlock: readonly string[] = [],
): void {
  const keywords = Object.keys(handlers);
  for (const statement of statements) {
    const [word, ...args] = statement.words;
    draft.attempt({ line: statement.line }, () => {
      const keyword = complete(word, keywords);
      if (!keyword) throw new ValueError(`unknown keyword ${quote(word)}`, suggest(word, keywords));
      if (statement.block && !withBlock.includes(keyword))
        throw new ValueError(`${keyword} takes no block`, "Remove the braces.");
      handlers[keyword]?.(args, statement);
    });
  }
}

/** A handler that takes the keyword's values one by one, as sniproxy does. There may be none. */
export function eachValue(take: (word: string, statement: Statement) => void): Handlers[string] {
  return (args, statement) => {
    for (const word of args) take(word, statement);
  };
}

/** For a keyword that takes one value in all. */
export function refuseRepeat({ words: [keyword] }: Statement, earlier: unknown): void {
  if (earlier !== undefined)
    throw new ValueError(`${keyword} is given twice`, "Keep one line, with one value.");
}

export function refuseSurplus(word: string | undefined): void {
  if (word !== undefined)
    throw new ValueError(`${quote(word)} is not expected here`, "Remove it, or start a new line before it.");
}

export function readBoolean(word: string): boolean {
  if (/^(?:yes|true|on)$/i.test(word)) return true;
  if (/^(?:no|false|off)$/i.test(word)) return false;
  throw new ValueError(`${quote(word)} is neither on nor off`, "Write on or off.");
}
