// What sniproxy.conf says, before any of it is translated.
import { parseIp } from "../../address/ip.ts";
import { quote, suggest } from "../../model/problem.ts";
import { ValueError } from "../../model/values/value-error.ts";
import type { Draft } from "../draft.ts";
import { isPortFor, readAddress, readSocketAddress, withPort } from "./address.ts";
import { type ListenerBlock, readListener, type Target } from "./listener-block.ts";
import { type Log, readLog } from "./log-block.ts";
import type { Statement } from "./syntax.ts";
import { complete, eachValue, type Handlers, readBlock, refuseRepeat, refuseSurplus } from "./keywords.ts";

export interface Entry {
  line: number;
  pattern: string;
  /** The pattern with its quotes and backslashes. */
  written: string;
  /** Absent: its names are treated as those without an entry. */
  target?: Target;
}

export interface Conf {
  username?: string;
  groupname?: string;
  pidfile?: string;
  resolver?: { line: number; nameservers: string[]; search: string[]; mode: string };
  errorLog?: Log;
  accessLog?: Log;
  listeners: ListenerBlock[];
  /** The unnamed table is under the empty name. */
  tables: Map<string, { line: number; entries: Entry[] }>;
}

const MODES = ["default", "ipv4_only", "ipv6_only", "ipv4_first", "ipv6_first"];
const BLOCKS_WITHOUT_VALUE = ["resolver", "error_log", "access_log"];
const BLOCKS = [...BLOCKS_WITHOUT_VALUE, "listener", "table"];

export function readConf(statements: readonly Statement[], draft: Draft): Conf {
  const conf: Conf = { listeners: [], tables: new Map() };
  const once = (key: "username" | "groupname" | "pidfile"): Handlers[string] =>
    eachValue((word, statement) => {
      refuseRepeat(statement, conf[key]);
      conf[key] = word;
      draft.place([key.replace("name", "")], { line: statement.line });
    });
  const handlers: Handlers = {
    username: once("username"),
    groupname: once("groupname"),
    pidfile: once("pidfile"),
    resolver: (_, statement) => {
      conf.resolver = readResolver(statement, draft);
    },
    error_log: (_, statement) => {
      conf.errorLog = readLog(statement, draft);
      draft.place(["log", "to"], { line: statement.line });
    },
    access_log: (_, statement) => {
      conf.accessLog = readLog(statement, draft);
      draft.place(["log", "access"], { line: statement.line });
    },
    listener: (args, statement) => conf.listeners.push(readListener(args, statement, draft)),
    table: ([name = "", surplus], { line, block = [] }) => {
      refuseSurplus(surplus);
      const earlier = conf.tables.get(name);
      if (earlier)
        draft.mistake({ line: earlier.line }, `the table on line ${line} replaces this one`, "Merge them.");
      const entries = block.flatMap(
        (entry) => draft.attempt({ line: entry.line }, () => readEntry(entry, draft)) ?? [],
      );
      conf.tables.set(name, { line, entries });
    },
  };
  readBlock(statements.map(skipToLastKeyword), draft, handlers, BLOCKS);
  return conf;
}

/** After a keyword that takes no value, sniproxy starts afresh with the next word. */
function skipToLastKeyword(statement: Statement): Statement {
  const [first, second, ...rest] = statement.words;
  return first && second !== undefined && complete(first, BLOCKS_WITHOUT_VALUE)
    ? skipToLastKeyword({ ...statement, words: [second, ...rest] })
    : statement;
}

function readEntry(
  { line, words: [pattern, first, ...words], written, block }: Statement,
  draft: Draft,
): Entry {
  if (block)
    throw new ValueError(
      "a table entry takes no block",
      "Close the table above it, or put a pattern that has braces in double quotes.",
    );
  if (first === undefined) {
    draft.warn(
      { line },
      `entry ${quote(pattern)} has no address, so its names get the fallback or are refused`,
    );
    return { line, pattern, written };
  }
  const target = { line, address: readAddress(first), proxyHeader: false };
  for (const word of words) {
    if (isPortFor(target.address, word)) target.address = withPort(target.address, word);
    else if (word.toLowerCase() === "proxy_protocol") target.proxyHeader = true;
    else refuseSurplus(word);
  }
  return { line, pattern, written, target };
}

function readResolver({ line, block = [] }: Statement, draft: Draft): Conf["resolver"] {
  const resolver = { line, nameservers: [] as string[], search: [] as string[], mode: "default" };
  let namesServer = false;
  readBlock(block, draft, {
    nameserver: eachValue((word, statement) => {
      readSocketAddress(word);
      namesServer = true;
      const ip = parseIp(word);
      if (ip !== undefined) resolver.nameservers.push(ip);
      else
        draft.warn(
          { line: statement.line },
          `as in sniproxy, nameserver ${quote(word)} is ignored`,
          "Write a bare IP. For another port than 53, import the file and set resolver.nameservers.",
        );
    }),
    search: eachValue((word) => {
      const domain = readAddress(word);
      if (domain.kind === "hostname") resolver.search.push(domain.hostname);
      else if (domain.kind !== "nowhere")
        throw new ValueError(`${quote(word)} is not a domain`, "Write one such as example.com.");
    }),
    mode: eachValue((word) => {
      const mode = complete(word.toLowerCase(), MODES);
      if (!mode) throw new ValueError(`unknown mode ${quote(word)}`, suggest(word, MODES));
      resolver.mode = mode;
    }),
  });
  // sniproxy's resolver library asks this machine when it has taken none of them.
  if (namesServer && resolver.nameservers.length === 0) resolver.nameservers.push("127.0.0.1");
  return resolver;
}
