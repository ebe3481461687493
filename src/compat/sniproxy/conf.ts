// What sniproxy.conf says, before any of it is translated.
import { quote, suggest } from "../../config/problem.ts";
import { readIp } from "../../config/values/address.ts";
import { readHostname } from "../../config/values/host.ts";
import { ValueError } from "../../config/values/value-error.ts";
import type { Draft } from "../draft.ts";
import { type ListenerBlock, readListener, type Target } from "./listener.ts";
import { type Log, readLog } from "./logs.ts";
import type { Statement } from "./syntax.ts";
import { complete, readBlock, readFlag, refuseSurplus, single, takeAddress } from "./words.ts";

export interface Entry extends Target {
  pattern: string;
  /** The pattern with its quotes and backslashes. */
  written: string;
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
const BLOCKS = ["resolver", "error_log", "access_log", "listener", "table"];

export function readConf(statements: readonly Statement[], draft: Draft): Conf {
  const conf: Conf = { listeners: [], tables: new Map() };
  const once = (key: "username" | "groupname" | "pidfile") => (_: string[], statement: Statement) => {
    conf[key] = single(statement, conf[key]);
    draft.place([key.replace("name", "")], { line: statement.line });
  };
  const handlers: Parameters<typeof readBlock>[2] = {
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
        (entry) => draft.attempt({ line: entry.line }, () => readEntry(entry)) ?? [],
      );
      conf.tables.set(name, { line, entries });
    },
  };
  readBlock(statements, draft, handlers, BLOCKS);
  return conf;
}

function readEntry({ line, words: [pattern, ...words], written, block }: Statement): Entry {
  if (block)
    throw new ValueError(
      "a table entry takes no block",
      "Close the table above it, or put a pattern that has braces in double quotes.",
    );
  const address = takeAddress(words, `entry ${quote(pattern)}`);
  return { line, pattern, written, address, proxyHeader: readFlag(words, "proxy_protocol") };
}

function readResolver({ line, words, block = [] }: Statement, draft: Draft): Conf["resolver"] {
  refuseSurplus(words[1]);
  const resolver = { line, nameservers: [] as string[], search: [] as string[], mode: "default" };
  readBlock(block, draft, {
    nameserver: (_, statement) => resolver.nameservers.push(readIp(single(statement))),
    search: (_, statement) => resolver.search.push(readHostname(single(statement))),
    mode: (_, statement) => {
      const word = single(statement);
      const mode = complete(word.toLowerCase(), MODES);
      if (!mode) throw new ValueError(`unknown mode ${quote(word)}`, suggest(word, MODES));
      resolver.mode = mode;
    },
  });
  return resolver;
}
