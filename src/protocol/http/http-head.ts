// Parses the head of an HTTP/1 request (RFC 9112), as far as routing needs.
import {
  CR,
  type Incomplete,
  type Invalid,
  incomplete,
  LF,
  latin1,
  type Malformed,
  malformed,
  oversized,
} from "../bytes.ts";
import { TOKEN } from "./framing.ts";

export const MAX_HEAD_LENGTH = 64 * 1024;

export const OVERSIZED_HEAD = oversized(`the request head is over ${MAX_HEAD_LENGTH} bytes`);

/** Every response starts with this. */
export const HTTP_1 = "HTTP/1.";

/** A client may send a few CRs and LFs before the request line. */
const MAX_LEADING_BLANKS = 4;
/** This many bytes are enough to tell whether a connection may be HTTP. */
export const START_LENGTH = 16;
const REQUEST_START = /^[\r\n]{0,4}(?:[A-Z][A-Z_-]*(?: |$)|$)/;
/** Rules out binary protocols such as TLS, which would never send the empty line that ends a head. */
const TEXT_START = /^(?:[\t\r\n -~\x80-\xff]|$)/;
const REQUEST_LINE = new RegExp(`^${TOKEN} ([!-~\\x80-\\xff]+) HTTP/1\\.[01]$`);
const ABSOLUTE_TARGET = /^https?:\/\/([^/?#]*)(.*)$/i;
const HOST_FIELD = /^host([ \t]*):(.*)$/is;
const AUTHORITY = /^(?:\[([\da-f.]*:[\da-f:.]*)\]|([^:[\]]*))(?::(\d{0,5}))?$/i;

export interface HttpHead {
  status: "complete";
  /** The host as sent, without port or brackets. */
  name: string | undefined;
  port: number | undefined;
  /** The path and the query. */
  path: string;
}

/**
 * Parses a head from the first `length` bytes, of which an earlier call has already `searched` some for its end. With
 * `anyRequestLine`, the first line may be any text, as in RTSP or Icecast.
 */
export function parseHttpHead(
  bytes: Uint8Array,
  length: number,
  searched = 0,
  anyRequestLine = false,
): HttpHead | { status: "not_http" } | Incomplete | Invalid {
  const start = latin1(bytes, 0, Math.min(length, START_LENGTH));
  if (!(anyRequestLine ? TEXT_START.test(start) : mayStartRequest(start))) return { status: "not_http" };
  const end = findHeadEnd(bytes, Math.max(searched, MAX_LEADING_BLANKS), Math.min(length, MAX_HEAD_LENGTH));
  if (end < 0) return length < MAX_HEAD_LENGTH ? incomplete(length + 1) : OVERSIZED_HEAD;
  const [requestLine = "", ...fields] = latin1(bytes, 0, end)
    .replace(/^[\r\n]+/, "")
    .split(/\r?\n/);
  return anyRequestLine ? readLooseTarget(requestLine, fields) : readTarget(requestLine, fields);
}

export function mayStartRequest(start: string): boolean {
  return REQUEST_START.test(start.slice(0, START_LENGTH));
}

export function readTarget(
  requestLine: string,
  fields: readonly string[],
): HttpHead | { status: "not_http" } | Malformed {
  const target = REQUEST_LINE.exec(requestLine)?.[1];
  if (target === undefined) return { status: "not_http" };
  const host = readHostField(fields);
  return typeof host === "object" ? host : parseTarget(target, host);
}

/** Uses the Host field, unless the first line has a URL for another host, which a backend would serve instead. */
function readLooseTarget(requestLine: string, fields: readonly string[]): HttpHead | Malformed {
  if (requestLine.includes("\r")) return malformed("the request line holds a bare carriage return");
  const host = readHostField(fields);
  if (typeof host === "object") return host;
  const [, target = "/"] = requestLine.trim().split(/\s+/);
  const fromUrl = parseTarget(target, host);
  if (!ABSOLUTE_TARGET.test(target)) return fromUrl;
  const fromField = parseTarget("/", host);
  if (host === undefined || fromField.status !== "complete") return fromField;
  return fromUrl.status === "complete" && fromUrl.name?.toLowerCase() === fromField.name?.toLowerCase()
    ? { ...fromUrl, name: fromField.name }
    : fromUrl;
}

/** Reads the Host field, refusing any form in which a backend might see a different host (section 3.2). */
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

function parseTarget(target: string, host: string | undefined): HttpHead | Malformed {
  const absolute = ABSOLUTE_TARGET.exec(target);
  const authority = AUTHORITY.exec(absolute?.[1] ?? host ?? "");
  if (!authority) return malformed("the request's host is invalid");
  const path = absolute?.[2] ?? target;
  const port = Number(authority[3]);
  return {
    status: "complete",
    name: (authority[1] ?? authority[2]) || undefined,
    port: port > 0 && port <= 0xffff ? port : undefined,
    path: path.startsWith("/") ? path : path.startsWith("?") ? `/${path}` : "/",
  };
}

/** Returns the position after the first empty line that ends at or after `from`, or -1. */
export function findHeadEnd(bytes: Uint8Array, from: number, limit: number): number {
  for (let at = from; at < limit; at++) {
    if (bytes[at] !== LF) continue;
    if (bytes[at - 1] === LF || (bytes[at - 1] === CR && bytes[at - 2] === LF)) return at + 1;
  }
  return -1;
}
