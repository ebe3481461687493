import { quote } from "../../model/problem.ts";
import { ValueError } from "../../model/values/value-error.ts";
import type { ImportReport, Origin } from "../import-report.ts";
import {
  type ConfBackend,
  type IpOrUnix,
  readBindAddress,
  readConfAddress,
  readIpOrUnix,
} from "./address.ts";
import { type LogBlock, readLogBlock } from "./log-block.ts";
import {
  dispatchKeywords,
  eachArgument,
  type Handler,
  repeatedKeyword,
  type Statement,
  unexpectedWord,
} from "./syntax.ts";

export interface ListenerBlock {
  line: number;
  address: IpOrUnix;
  protocol?: "tls" | "http";
  reusePort?: boolean;
  ipv6Only?: boolean;
  table?: string;
  fallback?: ConfBackend;
  /** An IP, "client" or "unix". sniproxy accepts a unix source, but can dial nothing from it. */
  source?: string;
  accessLog?: LogBlock;
  dumpRequests?: boolean;
}

const DEFAULT_PORTS = { tls: 443, http: 80 };

export function readListenerBlock(args: string[], parent: Statement, report: ImportReport): ListenerBlock {
  const { line, block = [] } = parent;
  const address = readBindAddress(args, { line }, report);
  const listener: ListenerBlock = { line, address };
  const handlers: Record<string, Handler> = {
    protocol: eachArgument((raw, statement) => {
      const word = raw.toLowerCase();
      listener.protocol = "http".startsWith(word) ? "http" : "tls";
      if (address.kind === "ip") address.port ??= DEFAULT_PORTS[listener.protocol];
      if (!"https".startsWith(word) && !"tls".startsWith(word))
        report.mistake(statement, `protocol ${quote(word)} is unknown, and counts as tls`);
    }),
    reuseport: eachArgument((word) => {
      listener.reusePort = readBoolean(word);
    }),
    ipv6_v6only: eachArgument((word) => {
      listener.ipv6Only = readBoolean(word);
    }),
    table: eachArgument((word, statement) => {
      if (listener.table !== undefined) throw repeatedKeyword(statement);
      listener.table = word;
    }),
    fallback: eachArgument((word, statement) => {
      if (!listener.fallback) listener.fallback = readFallback(word, statement.line);
      else if (word.toLowerCase() === "proxy") listener.fallback.proxyHeader = true;
      else throw word === statement.words[1] ? repeatedKeyword(statement) : unexpectedWord(word);
    }),
    source: eachArgument((word, statement) => {
      if (listener.source !== undefined) throw repeatedKeyword(statement);
      listener.source = readSource(word, statement, report);
    }),
    access_log: (paths, statement) => {
      listener.accessLog = readLogBlock(statement, report, paths);
    },
    bad_requests: eachArgument((word) => {
      listener.dumpRequests ||= "log".startsWith(word);
    }),
  };
  dispatchKeywords(block, report, handlers, ["access_log"]);
  if (address.kind === "ip" && address.port === undefined)
    throw new ValueError("this listener has no port", "Add one, or a protocol line for port 80 or 443.");
  return listener;
}

function readFallback(word: string, line: number): ConfBackend {
  const address = readConfAddress(word);
  if (address.kind !== "template") return { line, address, proxyHeader: false };
  throw new ValueError("a fallback cannot be *, since it serves clients without a name", "Give an address.");
}

function readSource(word: string, origin: Origin, report: ImportReport): string {
  if (word.toLowerCase() === "client") return "client";
  const address = readIpOrUnix(word);
  if (address.kind === "unix") return "unix";
  if (address.port !== undefined)
    report.warn(origin, "the port of source is ignored, since it would allow one connection to a backend");
  return address.ip;
}

function readBoolean(word: string): boolean {
  if (/^(?:yes|true|on)$/i.test(word)) return true;
  if (/^(?:no|false|off)$/i.test(word)) return false;
  throw new ValueError(`${quote(word)} is neither on nor off`, "Write on or off.");
}
