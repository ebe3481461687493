// Tracks the requests on one HTTP/1 connection, so that a backend gets only those that are routed to it.
import type { Invalid } from "../bytes.ts";
import {
  consumeChunkLine,
  createFraming,
  type Framing,
  findHeadOrLineEnd,
  isBlankLine,
  skipContent,
  startBody,
} from "./framing.ts";
import {
  type HttpHead,
  MAX_HEAD_LENGTH,
  mayStartRequest,
  OVERSIZED_HEAD,
  START_LENGTH,
} from "./http-head.ts";
import {
  createResponseStream,
  expectResponse,
  isTunnelUndecided,
  type ResponseStream,
} from "./response-stream.ts";
import { asksForTunnel, type ForwardedFor, mayPassTrailer, sanitizeHead } from "./sanitize-head.ts";

/**
 * Why the client's bytes are being held back. `undecided` means that they follow a request for a tunnel, which the
 * backend has not yet answered. `elsewhere` means that they start a request that this backend must not get.
 */
export type StallReason = { status: "undecided" } | { status: "elsewhere" } | Invalid;

/** The hand-over serialises this, so its names must not change. During a stall, `held` has all unsent bytes. */
export interface RequestStream extends Framing {
  forwarding: ForwardedFor | undefined;
  responses: ResponseStream;
  /** No request has come yet, so the connection may turn out not to be HTTP. */
  first: boolean;
  stall: StallReason | undefined;
}

/** Whether a request is routed to the connection's current backend. */
type RequestFilter = (target: HttpHead) => boolean;

export function createRequestStream(forwarding?: ForwardedFor): RequestStream {
  return { ...createFraming(), forwarding, responses: createResponseStream(), first: true, stall: undefined };
}

/** Whether the client's next bytes may go to the backend without being looked at. */
export function isTunnel({ responses, held }: RequestStream): boolean {
  return responses.state === "tunnel" && held === "";
}

/** Consumes the client's next bytes, and returns those to send to the backend. Do not call it during a stall. */
export function filterRequests(stream: RequestStream, bytes: Buffer, accepts: RequestFilter): Buffer {
  if (stream.first && !stream.forwarding && isOtherProtocol(stream, bytes)) stream.responses.state = "tunnel";
  if (stream.responses.state === "tunnel")
    return stream.held === "" ? bytes : Buffer.concat([endStall(stream), bytes]);

  const output: Buffer[] = [];
  /** The bytes from `start` up to `at` pass unchanged. */
  let start = 0;
  let at = 0;
  while (at < bytes.length) {
    at += skipContent(stream, bytes.length - at);
    if (at === bytes.length) break;
    if (stream.phase === "head" && isTunnelUndecided(stream.responses)) {
      stream.stall = { status: "undecided" };
      break;
    }
    const end = findHeadOrLineEnd(stream, bytes, at);
    if (stream.held.length + (end < 0 ? bytes.length : end) - at > MAX_HEAD_LENGTH)
      stream.stall = OVERSIZED_HEAD;
    if (end < 0 || stream.stall) break;
    const piece = bytes.toString("latin1", at, end);
    const passed = filterText(stream, stream.held + piece, accepts);
    if (typeof passed !== "string") {
      stream.stall = passed;
      break;
    }
    if (passed !== piece) {
      output.push(bytes.subarray(start, at), Buffer.from(passed, "latin1"));
      start = end;
    }
    stream.held = "";
    at = end;
  }
  if (at < bytes.length) stream.held += bytes.toString("latin1", at);
  const rest = bytes.subarray(start, at);
  return output.length === 0 ? rest : Buffer.concat([...output, rest]);
}

/** Ends a stall, and returns the bytes that were held up. */
export function endStall(stream: RequestStream): Buffer {
  const held = Buffer.from(stream.held, "latin1");
  stream.held = "";
  stream.stall = undefined;
  return held;
}

/** A client that was silent at first may have been routed to a server of any protocol. */
function isOtherProtocol({ responses, held }: RequestStream, bytes: Buffer): boolean {
  return responses.state === "not_http" || !mayStartRequest(held + bytes.toString("latin1", 0, START_LENGTH));
}

/** Consumes a whole head, or a line of a chunked body. Returns the text to pass on, or why to stall. */
function filterText(stream: RequestStream, text: string, accepts: RequestFilter): string | StallReason {
  const { phase, forwarding, responses } = stream;
  if (phase !== "head")
    return (
      consumeChunkLine(stream, text) ?? (phase !== "trailer" || mayPassTrailer(text, forwarding) ? text : "")
    );
  if (isBlankLine(text)) return forwarding ? "" : text;
  const head = sanitizeHead(text, forwarding);
  if (head.status === "malformed") return head;
  // A tunnel is allowed only while responses are tracked, or the backend's refusal would go unnoticed.
  const isUnverifiable = asksForTunnel(head.kind) && responses.state !== "following";
  if (isUnverifiable || !accepts(head.target)) return { status: "elsewhere" };
  stream.first = false;
  expectResponse(responses, head.kind);
  startBody(stream, head.body);
  return head.text;
}
