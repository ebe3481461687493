// Validates and rewrites a request head. To prevent request smuggling, it refuses anything that a backend might frame
// differently from the router (RFC 9112, section 6).
import { type Malformed, malformed } from "../bytes.ts";
import { type BodyLength, FIELD_LINE, readBodyLength, TOKEN, trimValue } from "./framing.ts";
import { type HttpHead, readTarget } from "./http-head.ts";

/** Matches a valid field that needs no further checks, as most do. */
const ORDINARY_FIELD = new RegExp(
  `^(?!upgrade|connection|content.length|transfer|x.forwarded)${TOKEN}:[^\\r\\0]*$`,
  "i",
);
const HOST = /^host/i;
/** CGI treats all these spellings as the same field. */
const FORWARDED_FOR = /^x[-_.]forwarded[-_.]for$/i;
const LENGTH = /^(?:content.length|transfer.encoding)$/;
/** An upgrade to HTTP/2 is dropped, since the router could not see the requests that follow. */
const HTTP_2 = /(?:^|[\s,])(?:h2|http\/2)/i;
/** Matches the fields that decide where a request goes and where it ends. */
const CRITICAL_FIELD = /^[ \t]*(?:host|upgrade|content.length|transfer.encoding)[ \t]*:/i;
const FOLDED = /^[ \t]+[!-~\x80-\xff][^\r\0]*$/;
const BARE_LF = /[^\r]\n/;

/** The kind of a request decides how its response is framed. */
export type RequestKind = "plain" | "head" | "connect" | "upgrade";

interface SanitizedHead {
  status: "complete";
  target: HttpHead;
  kind: RequestKind;
  body: BodyLength;
  /** The head to send to the backend. */
  text: string;
}

/** How a route sets X-Forwarded-For on each request. */
export interface ForwardedFor {
  client: string;
  /** Keeps the addresses that the request came with, before the client's. */
  append: boolean;
}

export function sanitizeHead(head: string, forwarding: ForwardedFor | undefined): SanitizedHead | Malformed {
  const [requestLine = "", ...lines] = head.split(/\r?\n/).slice(0, -2);
  const hostFields = lines.filter((line) => HOST.test(line));
  const target = readTarget(requestLine, hostFields);
  if (target.status === "not_http") return malformed("this is not an HTTP/1 request");
  if (target.status === "malformed") return target;
  const kept = [requestLine];
  const addresses: string[] = [];
  let body: BodyLength | undefined;
  let kind = kindByMethod(requestLine);

  for (const [index, line] of lines.entries()) {
    if (ORDINARY_FIELD.test(line)) {
      kept.push(line);
      continue;
    }
    const [, rawName, rawValue] = FIELD_LINE.exec(line) ?? [];
    if (rawName === undefined || rawValue === undefined) {
      if (forwarding || !isHarmlessFold(line, lines[index - 1]))
        return malformed("a field of the request is invalid");
      kept.push(line);
      continue;
    }
    const name = rawName.toLowerCase();
    if (forwarding && FORWARDED_FOR.test(name)) {
      if (forwarding.append && trimValue(rawValue) !== "") addresses.push(trimValue(rawValue));
      continue;
    }
    if (name === "upgrade") {
      if (HTTP_2.test(rawValue)) continue;
      if (kind === "plain") kind = "upgrade";
    } else if (forwarding && name === "connection") {
      // The next hop drops any field that Connection names.
      if (rawValue.split(",").some((token) => FORWARDED_FOR.test(token.trim())))
        return malformed("Connection names X-Forwarded-For");
    } else if (LENGTH.test(name)) {
      body = readBodyLength(name, trimValue(rawValue), body);
      if (body === undefined || (body === "chunked" && requestLine.endsWith("HTTP/1.0")))
        return malformed("the length of the request is unclear");
    }
    kept.push(line);
  }

  if (forwarding) kept.push(`X-Forwarded-For: ${[...addresses, forwarding.client].join(", ")}`);
  // Mixed line endings are rewritten, since a backend that knows only one kind would see different fields.
  const isUnchanged =
    !forwarding && kept.length === lines.length + 1 && !(BARE_LF.test(head) && head.includes("\r"));
  const text = isUnchanged ? head : `${kept.join("\r\n")}\r\n\r\n`;
  return { status: "complete", target, kind, body: body ?? 0, text };
}

export function asksForTunnel(kind: RequestKind | undefined): boolean {
  return kind === "connect" || kind === "upgrade";
}

function kindByMethod(requestLine: string): RequestKind {
  if (requestLine.startsWith("HEAD ")) return "head";
  return requestLine.startsWith("CONNECT ") ? "connect" : "plain";
}

/** Whether a trailer may be passed on. Some servers merge trailers into the head, which would bypass the checks. */
export function mayPassTrailer(line: string, forwarding: ForwardedFor | undefined): boolean {
  return !CRITICAL_FIELD.test(line) && !(forwarding && FORWARDED_FOR.test(line.slice(0, line.indexOf(":"))));
}

/** Whether the line is an obs-fold continuation that is safe even if the backend does not support folding. */
function isHarmlessFold(line: string, previous: string | undefined): boolean {
  if (previous === undefined || !FOLDED.test(line)) return false;
  return !CRITICAL_FIELD.test(line) && !CRITICAL_FIELD.test(previous);
}
