// Finds where one HTTP/1 message ends and the next begins (RFC 9112, sections 6 and 7). Text is Latin-1.
import { CR, LF, type Malformed, malformed } from "../bytes.ts";

export const TOKEN = "[\\w!#$%&'*+.^`|~-]+";
const QUOTED = '"(?:[\\t !#-[\\]-~\\x80-\\xff]|\\\\[\\t -~\\x80-\\xff])*"';
const EXTENSION = `;[ \\t]*${TOKEN}[ \\t]*(?:=[ \\t]*(?:${TOKEN}|${QUOTED})[ \\t]*)?`;
/** Matches a chunk-size line. A chunk-ext with quotes must be well formed, or parsers could disagree on its end. */
const CHUNK_SIZE = new RegExp(`^0*([\\da-f]{1,12})[ \\t]*(?:;[\\t !#-~]*|(?:${EXTENSION})*)\\r\\n$`, "i");
/** Matches the start of a chunk that is not the last, and has no chunk-ext. */
const PLAIN_CHUNK = /^(\r\n)?0*([1-9a-f][\da-f]{0,11})\r\n/i;
const CHUNKED = /^(?:(?:(?:x-)?(?:gzip|compress)|deflate)[ \t]*,[ \t]*)*chunked$/i;
const DIGITS = /^\d{1,15}$/;

/** Captures a field-line's name and its untrimmed value. */
export const FIELD_LINE = new RegExp(`^(${TOKEN}):([^\\r\\n\\0]*)$`);

export type BodyLength = number | "chunked";

/** The parser's position in a series of messages. The hand-over serialises it, so its names must not change. */
export interface Framing {
  phase: "head" | "body" | "chunk_size" | "chunk" | "chunk_end" | "trailer";
  /** The start of a head or a line whose end has not arrived. */
  held: string;
  /** How many of the next bytes are content, which can pass unread. */
  left: number;
}

const AFTER_CONTENT: Partial<Record<Framing["phase"], Framing["phase"]>> = {
  chunk: "chunk_end",
  chunk_end: "chunk_size",
};

export function createFraming(): Framing {
  return { phase: "head", held: "", left: 0 };
}

export function startBody(framing: Framing, length: BodyLength): void {
  if (length === "chunked") framing.phase = "chunk_size";
  else if (length > 0) [framing.phase, framing.left] = ["body", length];
}

/** Moves past at most `available` bytes of a body or a chunk, and returns how many. */
export function skipContent(framing: Framing, available: number): number {
  const count = Math.min(framing.left, available);
  framing.left -= count;
  if (count > 0 && framing.left === 0) framing.phase = AFTER_CONTENT[framing.phase] ?? "head";
  return count;
}

/** Whether the next bytes should be a chunk-size line, or the CRLF that ends a chunk. */
export function isBetweenChunks({ phase, held, left }: Framing): boolean {
  return held === "" && left === 0 && (phase === "chunk_end" || phase === "chunk_size");
}

/** If `next` starts a plain chunk, counts its size line as content, so that the whole chunk can be spliced unread. */
export function enterChunk(framing: Framing, next: string): void {
  const [line, end, size = ""] = PLAIN_CHUNK.exec(next) ?? [];
  if (line !== undefined && (end !== undefined) === (framing.phase === "chunk_end")) {
    framing.phase = "chunk";
    framing.left = line.length + Number.parseInt(size, 16);
  } else if (framing.phase === "chunk_end" && next.startsWith("\r\n")) framing.left = 2;
}

/** Returns the position after the current head or chunk line, or -1 if it does not end in these bytes. */
export function findHeadOrLineEnd({ phase, held }: Framing, bytes: Buffer, from: number): number {
  // A head ends at an empty line, so an empty line before a request counts as a head of its own. A CR adds 1 to a
  // line's weight and any other byte 2, so only "" and "\r" weigh 1 or less.
  let lineWeight = held === "" || held.endsWith("\n") ? 0 : held === "\r" || held.endsWith("\n\r") ? 1 : 2;
  for (let at = from; at < bytes.length; at++) {
    const byte = bytes[at];
    if (byte !== LF) lineWeight += byte === CR ? 1 : 2;
    else if (phase !== "head" || lineWeight <= 1) return at + 1;
    else lineWeight = 0;
  }
  return -1;
}

export function isBlankLine(line: string): boolean {
  return line === "\r\n" || line === "\n";
}

export function consumeChunkLine(framing: Framing, line: string): Malformed | undefined {
  if (framing.phase === "chunk_size") {
    const size = CHUNK_SIZE.exec(line)?.[1];
    if (size === undefined) return malformed("a chunk's size is invalid");
    framing.left = Number.parseInt(size, 16);
    framing.phase = framing.left === 0 ? "trailer" : "chunk";
  } else if (line === "\r\n") framing.phase = framing.phase === "trailer" ? "head" : "chunk_size";
  else if (framing.phase === "chunk_end") return malformed("a chunk is longer than it said");
  else if (!line.endsWith("\r\n") || !FIELD_LINE.test(line.slice(0, -2)))
    return malformed("a trailer is invalid");
  return undefined;
}

/** Reads Content-Length or Transfer-Encoding. Returns undefined if it is invalid or contradicts an `earlier` one. */
export function readBodyLength(name: string, value: string, earlier?: BodyLength): BodyLength | undefined {
  if (name === "transfer-encoding")
    return earlier === undefined && CHUNKED.test(value) ? "chunked" : undefined;
  const length = name === "content-length" && DIGITS.test(value) ? Number(value) : undefined;
  return earlier === undefined || earlier === length ? length : undefined;
}

/** Trims only spaces and tabs. `String.trim` would also remove characters that a backend keeps. */
export function trimValue(value: string): string {
  let [start, end] = [0, value.length];
  while (value[start] === " " || value[start] === "\t") start++;
  while (end > start && (value[end - 1] === " " || value[end - 1] === "\t")) end--;
  return value.slice(start, end);
}
