// The kinds of value in sniproxy.conf. Each reader throws a ValueError.
import { parseIp } from "../../address/ip.ts";
import type { Backend } from "../../config/model.ts";
import { quote, suggest } from "../../config/problem.ts";
import { readPort, splitHostPort } from "../../config/values/address.ts";
import { readHostname } from "../../config/values/host.ts";
import { ValueError } from "../../config/values/value-error.ts";
import type { Draft } from "../draft.ts";
import type { Statement } from "./syntax.ts";

type Handlers = Record<string, (args: string[], statement: Statement) => void>;

const NUMBER = /^\d+$/;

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

/** The one value of a keyword. With `earlier`, the keyword may not be repeated. */
export function single({ words: [keyword, value, surplus] }: Statement, earlier?: unknown): string {
  if (earlier !== undefined) throw new ValueError(`${keyword} is given twice`, "Remove one of them.");
  if (!value) throw new ValueError(`${keyword} has no value`, "Give it one, or remove the line.");
  refuseSurplus(surplus);
  return value;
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

/** A bare port is on every address, and port 0 is no port. */
export function readAddress(word: string): Backend {
  if (word.startsWith("unix:")) return { kind: "unix", path: word.slice("unix:".length) };
  if (NUMBER.test(word)) return { kind: "ip", ip: "::", port: readPort(word) };
  const bare = parseIp(word);
  if (bare !== undefined) return { kind: "ip", ip: bare };
  const { host, port } = splitHostPort(word.replace(/:0+$/, ""));
  if (host === "*") return { kind: "template", template: host, port };
  const name = readHostname(host);
  return parseIp(name) === undefined
    ? { kind: "hostname", hostname: name, port }
    : { kind: "ip", ip: name, port };
}

/** Takes an address from the front of `words`, with its port if that is a word of its own. */
export function takeAddress(words: string[], owner: string): Backend {
  const word = words.shift();
  if (word === undefined) throw new ValueError(`${owner} has no address`, "Add one, such as 192.0.2.1:443.");
  const address = readAddress(word);
  if (address.kind !== "unix" && address.port === undefined && NUMBER.test(words[0] ?? ""))
    address.port = readPort(words.shift() as string);
  return address;
}

/** Whether the words that are left are this flag. Anything else is an error. */
export function readFlag(words: readonly string[], flag: string): boolean {
  refuseSurplus(words.find((word) => word.toLowerCase() !== flag));
  return words.length > 0;
}
