import { parseIp } from "../../address/ip.ts";
import { quote, suggestChoice } from "../../model/problem.ts";
import { ValueError } from "../../model/values/value-error.ts";
import type { ImportReport } from "../import-report.ts";
import type { ImportedConfig } from "../imported-config.ts";
import { type ConfBackend, isPortFor, readConfAddress, readIpOrUnix, withPortWord } from "./address.ts";
import { type ListenerBlock, readListenerBlock } from "./listener-block.ts";
import { type LogBlock, readLogBlock } from "./log-block.ts";
import {
  dispatchKeywords,
  eachArgument,
  expandPrefix,
  type Handler,
  repeatedKeyword,
  type Statement,
  unexpectedWord,
} from "./syntax.ts";

export interface TableEntry {
  line: number;
  pattern: string;
  /** The pattern as written, with its quotes and backslashes. */
  raw: string;
  /** Without a backend, the entry's names are treated as unmatched. */
  backend?: ConfBackend;
}

export interface SniproxyConf {
  user?: string;
  group?: string;
  pidfile?: string;
  resolver?: { line: number; nameservers: string[]; search: string[]; mode: string };
  errorLog?: LogBlock;
  accessLog?: LogBlock;
  listeners: ListenerBlock[];
  /** The unnamed table has the empty string as its key. */
  tables: Map<string, { line: number; entries: TableEntry[] }>;
}

const RESOLVER_MODES = ["default", "ipv4_only", "ipv6_only", "ipv4_first", "ipv6_first"];
const BLOCKS_WITHOUT_ARGS = ["resolver", "error_log", "access_log"];
const BLOCKS = [...BLOCKS_WITHOUT_ARGS, "listener", "table"];

export function readSniproxyConf(statements: readonly Statement[], imported: ImportedConfig): SniproxyConf {
  const conf: SniproxyConf = { listeners: [], tables: new Map() };
  const setOnce = (key: "user" | "group" | "pidfile"): Handler =>
    eachArgument((word, statement) => {
      if (conf[key] !== undefined) throw repeatedKeyword(statement);
      conf[key] = word;
      imported.setOrigin([key], statement);
    });
  const handlers: Record<string, Handler> = {
    username: setOnce("user"),
    groupname: setOnce("group"),
    pidfile: setOnce("pidfile"),
    resolver: (_, statement) => {
      conf.resolver = readResolverBlock(statement, imported);
    },
    error_log: (_, statement) => {
      conf.errorLog = readLogBlock(statement, imported);
      imported.setOrigin(["log", "to"], statement);
    },
    access_log: (_, statement) => {
      conf.accessLog = readLogBlock(statement, imported);
      imported.setOrigin(["log", "access"], statement);
    },
    listener: (args, statement) => conf.listeners.push(readListenerBlock(args, statement, imported)),
    table: ([name = "", extra], { line, block = [] }) => {
      if (extra !== undefined) throw unexpectedWord(extra);
      const earlier = conf.tables.get(name);
      if (earlier) imported.mistake(earlier, `the table on line ${line} replaces this one`, "Merge them.");
      const entries = block.flatMap(
        (entry) => imported.attempt(entry, () => readEntry(entry, imported)) ?? [],
      );
      conf.tables.set(name, { line, entries });
    },
  };
  dispatchKeywords(statements.map(skipToLastKeyword), imported, handlers, BLOCKS);
  return conf;
}

/** After a keyword that takes no arguments, sniproxy reads the next word as a new keyword. */
function skipToLastKeyword(statement: Statement): Statement {
  const [first, second, ...rest] = statement.words;
  return first && second !== undefined && expandPrefix(first, BLOCKS_WITHOUT_ARGS)
    ? skipToLastKeyword({ ...statement, words: [second, ...rest] })
    : statement;
}

function readEntry({ line, words, raw, block }: Statement, report: ImportReport): TableEntry {
  const [pattern, address, ...options] = words;
  if (block)
    throw new ValueError(
      "a table entry takes no block",
      "Close the table above it, or put a pattern that has braces in double quotes.",
    );
  if (address === undefined) {
    const message = `entry ${quote(pattern)} has no address, so its names get the fallback or are refused`;
    report.warn({ line }, message);
    return { line, pattern, raw };
  }
  const backend = { line, address: readConfAddress(address), proxyHeader: false };
  for (const word of options) {
    if (isPortFor(backend.address, word)) backend.address = withPortWord(backend.address, word);
    else if (word.toLowerCase() === "proxy_protocol") backend.proxyHeader = true;
    else throw unexpectedWord(word);
  }
  return { line, pattern, raw, backend };
}

function readResolverBlock({ line, block = [] }: Statement, report: ImportReport): SniproxyConf["resolver"] {
  const resolver = { line, nameservers: [] as string[], search: [] as string[], mode: "default" };
  let hasNameserver = false;
  dispatchKeywords(block, report, {
    nameserver: eachArgument((word, statement) => {
      // sniproxy accepts any socket address here, but uses only a bare IP.
      readIpOrUnix(word);
      hasNameserver = true;
      const ip = parseIp(word);
      const fix = "Write a bare IP. For another port than 53, import the file and set resolver.nameservers.";
      if (ip !== undefined) resolver.nameservers.push(ip);
      else report.warn(statement, `as in sniproxy, nameserver ${quote(word)} is ignored`, fix);
    }),
    search: eachArgument((word) => {
      const domain = readConfAddress(word);
      if (domain.kind === "hostname") resolver.search.push(domain.hostname);
      else if (domain.kind !== "unresolvable")
        throw new ValueError(`${quote(word)} is not a domain`, "Write one such as example.com.");
    }),
    mode: eachArgument((word) => {
      const mode = expandPrefix(word.toLowerCase(), RESOLVER_MODES);
      if (!mode) throw new ValueError(`unknown mode ${quote(word)}`, suggestChoice(word, RESOLVER_MODES));
      resolver.mode = mode;
    }),
  });
  // sniproxy's resolver library falls back to localhost when it has ignored every nameserver.
  if (hasNameserver && resolver.nameservers.length === 0) resolver.nameservers.push("127.0.0.1");
  return resolver;
}
