// The head of an HTTP/1 request (RFC 9112), read as far as routing needs.
import { type Incomplete, incomplete, latin1, type Malformed, malformed, type Oversized } from "./bytes.ts";
import { TOKEN } from "./http/framing.ts";

export const MAX_HEAD_LENGTH = 64 * 1024;

export const OVERSIZED_HEAD: Oversized = {
  status: "oversized",
  why: `the request head is over ${MAX_HEAD_LENGTH} bytes`,
};

const LF = 0x0a;
const CR = 0x0d;
const MAX_LEADING_BLANKS = 4;
/** How many of its first bytes show whether a connection may be HTTP. */
export const START_LENGTH = 16;
const REQUEST_START = /^[\r\n]{0,4}(?:[A-Z][A-Z_-]*(?: |$)|$)/;
/** A binary protocol, such as TLS, would never send the empty line that ends a head. */
const TEXT_START = /^(?:[\t\r\n -~\x80-\xff]|$)/;
const REQUEST_LINE = new RegExp(`^${TOKEN} ([!-~\\x80-\\xff]+) HTTP/1\\.[01]$`);
const ABSOLUTE_TARGET = /^https?:\/\/([^/?#]*)(.*)$/i;
const HOST_FIELD = /^host([ \t]*):(.*)$/is;
const AUTHORITY = /^(?:\[([\da-f.]*:[\da-f:.]*)\]|([^:[\]]*))(?::(\d{0,5}))?$/i;

export interface HttpHead {
  status: "complete";
  /** As sent, without port or brackets. */
  name: string | undefined;
  port: number | undefined;
  /** With the query. */
  path: string;
}

export type HttpHeadResult = HttpHead | { status: "not_http" } | Incomplete | Malformed | Oversized;

/**
 * Reads a head from the first `length` bytes. An earlier call found no end in the first `searched`.
 * With `anyRequestLine`, its first line may be any text, as in RTSP or Icecast's protocol.
 */
export function parseHttpHead(
  bytes: Uint8Array,
  length: number,
  searched = 0,
  anyRequestLine = false,
): HttpHeadResult {
  const start = latin1(bytes, 0, Math.min(length, START_LENGTH));
  if (!(anyRequestLine ? TEXT_START.test(start) : mayStartRequest(start))) return { status: "not_http" };
  const end = findHeadEnd(bytes, Math.max(searched, MAX_LEADING_BLANKS), Math.min(length, MAX_HEAD_LENGTH));
  if (end < 0) return length < MAX_HEAD_LENGTH ? incomplete(length + 1) : OVERSIZED_HEAD;
  const [requestLine = "", ...fields] = latin1(bytes, 0, end)
    .replace(/^[\r\n]+/, "")
    .split(/\r?\n/);
  return anyRequestLine ? readLooseTarget(requestLine, fields) : readTarget(requestLine, fields);
}

/** Whether a connection's first bytes could be those of a request. */
export function mayStartRequest(start: string): boolean {
  return REQUEST_START.test(start.slice(0, START_LENGTH));
}

/** The host and the path that a head asks for. */
export function readTarget(
  requestLine: string,
  fields: readonly string[],
): HttpHead | { status: "not_http" } | Malformed {
  const target = REQUEST_LINE.exec(requestLine)?.[1];
  if (target === undefined) return { status: "not_http" };
  const host = readHostField(fields);
  return typeof host === "object" ? host : describeTarget(target, host);
}

/** Goes by the Host field, unless the line holds a URL for another host, which is what a backend would serve. */
function readLooseTarget(requestLine: string, fields: readonly string[]): HttpHead | Malformed {
  if (requestLine.includes("\r")) return malformed("the request line holds a bare carriage return");
  const host = readHostField(fields);
  if (typeof host === "object") return host;
  const [, target = "/"] = requestLine.trim().split(/\s+/);
  const asked = describeTarget(target, host);
  if (!ABSOLUTE_TARGET.test(target)) return asked;
  const named = describeTarget("/", host);
  if (host === undefined || named.status !== "complete") return named;
  return asked.status === "complete" && asked.name?.toLowerCase() === named.name?.toLowerCase()
    ? { ...asked, name: named.name }
    : asked;
}

/** Whatever a backend could read as another host than the router did is refused (section 3.2). */
function readHostField(fields: readonly string[]): string | undefined | Malformed {
  let host: string | undefined;
  for (const [index, field] of fields.entries()) {
    if (field.includes("\r")) return malformed("a field holds a bare carriage return");
    const [, space, value] = HOST_FIELD.exec(field) ?? [];
    if (value === undefined) continue;
    if (host !== undefined) return malformed("the request has two Host fields");
    if (space !== "" || /^[ \t]/.test(fields[index + 1] ?? "")) return malformed("the Host field is invalid");
    host = Buffer.from(value, "latin1").toString().trim();
  }
  return host;
}

function describeTarget(target: string, host: string | undefined): HttpHead | Malformed {
  const absolute = ABSOLUTE_TARGET.exec(target);
  const authority = AUTHORITY.exec(absolute?.[1] ?? host ?? "");
  if (!authority) return malformed("the request's host is invalid");
  const path = absolute?.[2] ?? target;
  return {
    status: "complete",
    name: (authority[1] ?? authority[2]) || undefined,
    port: Number(authority[3]) > 0 && Number(authority[3]) <= 0xffff ? Number(authority[3]) : undefined,
    path: path.startsWith("/") ? path : path.startsWith("?") ? `/${path}` : "/",
  };
}

/** The position after the first empty line that ends at or after `from`, or -1. */
export function findHeadEnd(bytes: Uint8Array, from: number, limit: number): number {
  for (let at = from; at < limit; at++) {
    if (bytes[at] !== LF) continue;
    if (bytes[at - 1] === LF || (bytes[at - 1] === CR && bytes[at - 2] === LF)) return at + 1;
  }
  return -1;
}
