// Follows the requests of one HTTP/1 connection, so that every head is rewritten and not only the first.
import { type Malformed, malformed } from "./bytes.ts";
import { type Forwarding, forwardHead } from "./forwarded-head.ts";
import { MAX_HEAD_LENGTH } from "./http-head.ts";

const LF = 0x0a;
const CHUNK_SIZE = /^([\da-f]{1,12})(?:;[ -!#-~]*)?\r\n$/i;
const SWITCHING = /^HTTP\/1\.1 101[ \r]/;
const STATUS_LENGTH = 13;

/** Plain data. Text is Latin-1. */
export interface RequestStream extends Forwarding {
  /** `undecided`: the client has asked for another protocol, and the backend has yet to answer. */
  phase: "head" | "body" | "chunk_size" | "chunk" | "chunk_end" | "trailer" | "undecided" | "tunnel";
  /** Read, and not yet passed on. */
  held: string;
  /** Of the body or the chunk. */
  left: number;
  /** Only the first request may upgrade, since only its response can be found without following them all. */
  first: boolean;
  /** The start of that response, while it matters. */
  response?: string;
}

export function startRequestStream(forwarding: Forwarding): RequestStream {
  return { ...forwarding, phase: "head", held: "", left: 0, first: true };
}

/** Takes the client's next bytes, and returns those for the backend. */
export function passRequests(stream: RequestStream, bytes: Buffer): Buffer | Malformed {
  const output: Buffer[] = [];
  for (let at = 0; at < bytes.length; ) {
    const { phase } = stream;
    if (phase === "tunnel" || phase === "body" || phase === "chunk") {
      const piece = bytes.subarray(at, phase === "tunnel" ? undefined : at + stream.left);
      output.push(piece);
      at += piece.length;
      stream.left -= piece.length;
      if (phase === "chunk" && stream.left === 0) stream.phase = "chunk_end";
      if (phase === "body" && stream.left === 0) endRequest(stream);
      continue;
    }
    const end = phase === "undecided" ? 0 : bytes.indexOf(LF, at) + 1;
    const line = bytes.toString("latin1", at, end || undefined);
    at += line.length;
    stream.held += line;
    if (stream.held.length > MAX_HEAD_LENGTH)
      return malformed(`a request head is over ${MAX_HEAD_LENGTH} bytes`);
    // Only a short piece can complete the empty line that ends a head.
    const text = end > 0 && (phase !== "head" || line.length <= 2) ? takeLines(stream) : "";
    if (typeof text !== "string") return text;
    if (text !== "") output.push(Buffer.from(text, "latin1"));
  }
  return Buffer.concat(output);
}

/** Takes the backend's next bytes while `response` is set, and returns the client's that waited for them. */
export function watchResponse(stream: RequestStream, bytes: Buffer): Buffer | Malformed {
  stream.response += bytes.toString("latin1", 0, STATUS_LENGTH);
  const response = stream.response as string;
  if (response.length < STATUS_LENGTH) return Buffer.alloc(0);
  stream.response = undefined;
  if (stream.phase !== "undecided") return Buffer.alloc(0);
  const held = Buffer.from(stream.held, "latin1");
  stream.held = "";
  stream.phase = SWITCHING.test(response) ? "tunnel" : "head";
  return passRequests(stream, held);
}

/** `held` ends in a line end. Returns what to pass on. */
function takeLines(stream: RequestStream): string | Malformed {
  const { phase, held } = stream;
  const blank = held === "\r\n" || (held === "\n" && phase === "head");
  if (phase === "head" && !blank && !held.endsWith("\n\r\n") && !held.endsWith("\n\n")) return "";
  stream.held = "";
  if (phase === "head") return blank ? "" : takeHead(stream, held);
  if (phase === "trailer") {
    // Trailers are dropped: some servers merge them into the head.
    if (!blank) return "";
    endRequest(stream);
  } else if (phase === "chunk_end") {
    if (!blank) return malformed("a chunk is longer than it said");
    stream.phase = "chunk_size";
  } else {
    const size = CHUNK_SIZE.exec(held)?.[1];
    if (size === undefined) return malformed("a chunk's size is invalid");
    stream.left = Number.parseInt(size, 16);
    stream.phase = stream.left === 0 ? "trailer" : "chunk";
  }
  return held;
}

function takeHead(stream: RequestStream, text: string): string | Malformed {
  const head = forwardHead(text, stream, stream.first);
  if (head.status === "malformed") return head;
  stream.first = false;
  if (head.upgrade) stream.response = "";
  if (head.body === "chunked") stream.phase = "chunk_size";
  else if (head.body === 0) endRequest(stream);
  else [stream.phase, stream.left] = ["body", head.body];
  return head.text;
}

function endRequest(stream: RequestStream): void {
  stream.phase = stream.response === undefined ? "head" : "undecided";
}
