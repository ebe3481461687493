import type { Backend } from "../../config/model.ts";
import { quote } from "../../config/problem.ts";
import { readIp } from "../../config/values/address.ts";
import { ValueError } from "../../config/values/value-error.ts";
import type { Draft } from "../draft.ts";
import { fileDestination, type Log, readLog } from "./logs.ts";
import type { Statement } from "./syntax.ts";
import {
  readAddress,
  readBlock,
  readBoolean,
  readFlag,
  refuseSurplus,
  single,
  takeAddress,
} from "./words.ts";

/** Where a table entry or a fallback sends clients. */
export interface Target {
  line: number;
  address: Backend;
  proxyHeader: boolean;
}

export interface ListenerBlock {
  line: number;
  address: Backend & { kind: "ip" | "unix" };
  protocol?: "tls" | "http";
  reusePort?: boolean;
  ipv6Only?: boolean;
  table?: string;
  fallback?: Target;
  source?: string;
  accessLog?: Log;
  dumpRequests?: boolean;
}

const USUAL_PORTS = { tls: 443, http: 80 };

export function readListener(args: string[], { line, block = [] }: Statement, draft: Draft): ListenerBlock {
  const address = takeAddress(args, "this listener");
  refuseSurplus(args[0]);
  if (address.kind !== "ip" && address.kind !== "unix")
    throw new ValueError(
      "a listener cannot have a name for its address",
      "Write an IP, a port or unix:PATH.",
    );

  const listener: ListenerBlock = { line, address };
  const handlers: Parameters<typeof readBlock>[2] = {
    protocol: (_, statement) => {
      const word = single(statement).toLowerCase();
      listener.protocol = "http".startsWith(word) ? "http" : "tls";
      if (address.kind === "ip") address.port ??= USUAL_PORTS[listener.protocol];
      if (!"https".startsWith(word) && !"tls".startsWith(word))
        draft.mistake({ line: statement.line }, `protocol ${quote(word)} is unknown, and counts as tls`);
    },
    reuseport: (_, statement) => {
      listener.reusePort = readBoolean(single(statement));
    },
    ipv6_v6only: (_, statement) => {
      listener.ipv6Only = readBoolean(single(statement));
    },
    table: (_, statement) => {
      listener.table = single(statement, listener.table);
    },
    fallback: (words, statement) => {
      listener.fallback = readFallback(words, statement, listener.fallback);
    },
    source: (_, statement) => {
      const word = single(statement, listener.source);
      listener.source = word.toLowerCase() === "client" ? "client" : readIp(word);
    },
    access_log: (_, statement) => {
      listener.accessLog = statement.block
        ? readLog(statement, draft)
        : { to: fileDestination(single(statement)), level: "info" };
    },
    bad_requests: (_, statement) => {
      listener.dumpRequests ||= "log".startsWith(single(statement));
    },
  };
  readBlock(block, draft, handlers, ["access_log"]);
  if (address.kind === "ip" && address.port === undefined)
    throw new ValueError("this listener has no port", "Add one, or a protocol line for port 80 or 443.");
  return listener;
}

function readFallback(words: string[], statement: Statement, earlier: Target | undefined): Target {
  const address = readAddress(single({ ...statement, words: ["fallback", words[0] ?? ""] }, earlier));
  if (address.kind === "template")
    throw new ValueError(
      "a fallback cannot be *, since it serves clients without a name",
      "Give an address.",
    );
  return { line: statement.line, address, proxyHeader: readFlag(words.slice(1), "proxy") };
}
