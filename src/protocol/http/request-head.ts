// Reads one request head of a connection that is being followed. Whatever a backend might frame otherwise
// than the router does is refused (RFC 9112, section 6), since another request could hide in it.
import { type Malformed, malformed } from "../bytes.ts";
import { type HttpHead, readTarget } from "../http-head.ts";
import { type BodyLength, FIELD, readBodyLength, TOKEN, trimValue } from "./framing.ts";

/** A valid field that the router has no interest in, as most are. */
const ORDINARY = new RegExp(
  `^(?!upgrade|connection|content.length|transfer|x.forwarded)${TOKEN}:[^\\r\\0]*$`,
  "i",
);
const HOST = /^host/i;
/** CGI gives these the same name. */
const FORWARDED_FOR = /^x[-_.]forwarded[-_.]for$/i;
const LENGTH = /^(?:content.length|transfer.encoding)$/;
/** HTTP/2 would carry requests that the router cannot see. */
const HTTP_2 = /(?:^|[\s,])(?:h2|http\/2)/i;
/** The fields that decide where a request goes and ends. */
const DECISIVE = /^[ \t]*(?:host|upgrade|content.length|transfer.encoding)[ \t]*:/i;
const FOLDED = /^[ \t]+[!-~\x80-\xff][^\r\0]*$/;
const BARE_LF = /[^\r]\n/;

/** What a response means depends on the kind of its request. */
export type RequestKind = "plain" | "head" | "connect" | "upgrade";

export interface RequestHead {
  status: "complete";
  target: HttpHead;
  kind: RequestKind;
  body: BodyLength;
  /** What the backend gets. */
  text: string;
}

/** For a route that gives each request a true X-Forwarded-For. */
export interface Forwarding {
  client: string;
  /** Keeps the addresses that the request came with, before the client's. */
  append: boolean;
}

export function readRequestHead(head: string, forwarding: Forwarding | undefined): RequestHead | Malformed {
  const [requestLine = "", ...lines] = head.split(/\r?\n/).slice(0, -2);
  const target = readTarget(
    requestLine,
    lines.filter((line) => HOST.test(line)),
  );
  if (target.status === "not_http") return malformed("this is not an HTTP/1 request");
  if (target.status === "malformed") return target;
  const kept = [requestLine];
  const addresses: string[] = [];
  let body: BodyLength | undefined;
  let kind = kindByMethod(requestLine);

  for (const [index, line] of lines.entries()) {
    if (ORDINARY.test(line)) {
      kept.push(line);
      continue;
    }
    const [, written, spaced] = FIELD.exec(line) ?? [];
    if (written === undefined || spaced === undefined) {
      if (forwarding || !isHarmlessFold(line, lines[index - 1]))
        return malformed("a field of the request is invalid");
      kept.push(line);
      continue;
    }
    const name = written.toLowerCase();
    if (forwarding && FORWARDED_FOR.test(name)) {
      if (forwarding.append && trimValue(spaced) !== "") addresses.push(trimValue(spaced));
      continue;
    }
    if (name === "upgrade") {
      if (HTTP_2.test(spaced)) continue;
      if (kind === "plain") kind = "upgrade";
    } else if (forwarding && name === "connection") {
      // A field that is named here is dropped by the next hop.
      if (spaced.split(",").some((token) => FORWARDED_FOR.test(token.trim())))
        return malformed("Connection names X-Forwarded-For");
    } else if (LENGTH.test(name)) {
      body = readBodyLength(name, trimValue(spaced), body);
      if (body === undefined || (body === "chunked" && requestLine.endsWith("0")))
        return malformed("the length of the request is unclear");
    }
    kept.push(line);
  }

  if (forwarding) kept.push(`X-Forwarded-For: ${[...addresses, forwarding.client].join(", ")}`);
  // With both kinds of line end, a backend that knows only one would see other fields.
  const isUnchanged =
    !forwarding && kept.length === lines.length + 1 && !(BARE_LF.test(head) && head.includes("\r"));
  const text = isUnchanged ? head : `${kept.join("\r\n")}\r\n\r\n`;
  return { status: "complete", target, kind, body: body ?? 0, text };
}

function kindByMethod(requestLine: string): RequestKind {
  if (requestLine.startsWith("HEAD ")) return "head";
  return requestLine.startsWith("CONNECT ") ? "connect" : "plain";
}

/** Some servers merge trailers into the head, so the fields that the router vouches for are dropped there. */
export function mayPassTrailer(line: string, forwarding: Forwarding | undefined): boolean {
  return !DECISIVE.test(line) && !(forwarding && FORWARDED_FOR.test(line.slice(0, line.indexOf(":"))));
}

/** Whether the line continues a field in the obsolete way, and changes nothing for a backend that knows no folding. */
function isHarmlessFold(line: string, previous: string | undefined): boolean {
  return previous !== undefined && FOLDED.test(line) && !DECISIVE.test(line) && !DECISIVE.test(previous);
}
