import { quote } from "../../model/problem.ts";
import { ValueError } from "../../model/values/value-error.ts";
import type { Draft } from "../draft.ts";
import { type Address, isNumber, isPortFor, readAddress, readSocketAddress, withPort } from "./address.ts";
import { type Log, readLog } from "./log-block.ts";
import type { Statement } from "./syntax.ts";
import { eachValue, type Handlers, readBlock, readBoolean, refuseRepeat, refuseSurplus } from "./keywords.ts";

/** Where a table entry or a fallback sends clients. */
export interface Target {
  line: number;
  address: Address;
  proxyHeader: boolean;
}

export interface ListenerBlock {
  line: number;
  address: Address & { kind: "ip" | "unix" };
  protocol?: "tls" | "http";
  reusePort?: boolean;
  ipv6Only?: boolean;
  table?: string;
  fallback?: Target;
  /** An IP, `client`, or `unix`, from which nothing can be dialled. */
  source?: string;
  accessLog?: Log;
  dumpRequests?: boolean;
}

const USUAL_PORTS = { tls: 443, http: 80 };

export function readListener(args: string[], { line, block = [] }: Statement, draft: Draft): ListenerBlock {
  const address = readListenAddress(args, line, draft);
  const listener: ListenerBlock = { line, address };
  const handlers: Handlers = {
    protocol: eachValue((written, statement) => {
      const word = written.toLowerCase();
      listener.protocol = "http".startsWith(word) ? "http" : "tls";
      if (address.kind === "ip") address.port ??= USUAL_PORTS[listener.protocol];
      if (!"https".startsWith(word) && !"tls".startsWith(word))
        draft.mistake({ line: statement.line }, `protocol ${quote(word)} is unknown, and counts as tls`);
    }),
    reuseport: eachValue((word) => {
      listener.reusePort = readBoolean(word);
    }),
    ipv6_v6only: eachValue((word) => {
      listener.ipv6Only = readBoolean(word);
    }),
    table: eachValue((word, statement) => {
      refuseRepeat(statement, listener.table);
      listener.table = word;
    }),
    fallback: eachValue((word, statement) => {
      if (!listener.fallback) listener.fallback = readFallback(word, statement.line);
      else if (word.toLowerCase() === "proxy") listener.fallback.proxyHeader = true;
      else if (word === statement.words[1]) refuseRepeat(statement, listener.fallback);
      else refuseSurplus(word);
    }),
    source: eachValue((word, statement) => {
      refuseRepeat(statement, listener.source);
      listener.source = readSource(word, statement.line, draft);
    }),
    access_log: (paths, statement) => {
      listener.accessLog = readLog(statement, draft, paths);
    },
    bad_requests: eachValue((word) => {
      listener.dumpRequests ||= "log".startsWith(word);
    }),
  };
  readBlock(block, draft, handlers, ["access_log"]);
  if (address.kind === "ip" && address.port === undefined)
    throw new ValueError("this listener has no port", "Add one, or a protocol line for port 80 or 443.");
  return listener;
}

/** A bare port is on every address. */
function readListenAddress(
  [first, ...words]: string[],
  line: number,
  draft: Draft,
): ListenerBlock["address"] {
  if (first === undefined) throw new ValueError("this listener has no address", "Add one, such as 443.");
  let address = isNumber(first) ? withPort({ kind: "ip", ip: "::" }, first) : readAddress(first);
  for (const word of words) {
    if (isPortFor(address, word)) address = withPort(address, word);
    else draft.warn({ line }, `${quote(word)} is ignored, since a listener has one address and one port`);
  }
  if (address.kind === "ip" || address.kind === "unix") return address;
  throw new ValueError("a listener cannot have a name for its address", "Write an IP, a port or unix:PATH.");
}

function readFallback(word: string, line: number): Target {
  const address = readAddress(word);
  if (address.kind === "template")
    throw new ValueError(
      "a fallback cannot be *, since it serves clients without a name",
      "Give an address.",
    );
  return { line, address, proxyHeader: false };
}

function readSource(word: string, line: number, draft: Draft): string {
  if (word.toLowerCase() === "client") return "client";
  const address = readSocketAddress(word);
  if (address.kind === "unix") return "unix";
  if (address.port !== undefined)
    draft.warn({ line }, "the port of source is ignored, since it would allow one connection to a backend");
  return address.ip;
}
