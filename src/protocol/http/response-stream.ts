// Tracks a backend's responses, to know when it has answered every request or has agreed to a tunnel. Responses are
// never changed or refused: one that cannot be parsed only ends the tracking.
import {
  type BodyLength,
  consumeChunkLine,
  createFraming,
  type Framing,
  findHeadOrLineEnd,
  isBlankLine,
  readBodyLength,
  skipContent,
  startBody,
  trimValue,
} from "./framing.ts";
import { HTTP_1, MAX_HEAD_LENGTH } from "./http-head.ts";
import { asksForTunnel, type RequestKind } from "./sanitize-head.ts";

const STATUS_LINE = /^HTTP\/1\.([01]) (\d{3})[ \r\n]/;
const FRAMING_FIELDS = /\n(content-length|transfer-encoding|connection):([^\r\n]*)/gi;
const MAX_UNANSWERED = 1024;

/** The hand-over serialises this, so its names must not change. */
export interface ResponseStream extends Framing {
  /**
   * Tracking ends in every state but `following`: the connection has become a `tunnel`, a response lasts `until_close`,
   * the message boundaries are `lost`, or the backend's bytes are `not_http`.
   */
  state: "following" | "tunnel" | "until_close" | "lost" | "not_http";
  /** The requests that have no final response yet, oldest first. */
  unanswered: RequestKind[];
  /** The backend has said that it will close after this response. */
  closing: boolean;
}

export function createResponseStream(): ResponseStream {
  return { ...createFraming(), state: "following", unanswered: [], closing: false };
}

export function expectResponse(stream: ResponseStream, kind: RequestKind): void {
  if (stream.state === "following" && stream.unanswered.push(kind) > MAX_UNANSWERED)
    stopTracking(stream, "lost");
}

/** Whether the latest request asks for a tunnel, and the backend has yet to answer it. */
export function isTunnelUndecided({ unanswered }: ResponseStream): boolean {
  return asksForTunnel(unanswered.at(-1));
}

export function isFullyAnswered({ state, phase, held, unanswered }: ResponseStream): boolean {
  return state === "following" && phase === "head" && held === "" && unanswered.length === 0;
}

export function followResponses(stream: ResponseStream, bytes: Buffer): void {
  for (let at = 0; at < bytes.length && stream.state === "following"; ) {
    at += skipContent(stream, bytes.length - at);
    if (at === bytes.length) return;
    const end = findHeadOrLineEnd(stream, bytes, at);
    const text = stream.held + bytes.toString("latin1", at, end < 0 ? undefined : end);
    stream.held = end < 0 ? text : "";
    at = end < 0 ? bytes.length : end;
    if (text.length > MAX_HEAD_LENGTH) stopTracking(stream, "lost");
    else if (stream.phase !== "head") {
      if (end >= 0 && consumeChunkLine(stream, text)) stopTracking(stream, "lost");
    } else if (text === "\r" || isBlankLine(text)) continue;
    else if (!HTTP_1.startsWith(text.slice(0, HTTP_1.length))) stopTracking(stream, "not_http");
    else if (end >= 0) consumeHead(stream, text);
  }
}

function consumeHead(stream: ResponseStream, head: string): void {
  const [, minor, code] = STATUS_LINE.exec(head) ?? [];
  const [kind] = stream.unanswered;
  const fields = readFields(head);
  if (code === undefined || kind === undefined || fields === undefined) {
    stopTracking(stream, "lost");
    return;
  }
  const status = Number(code);
  const { length, connection } = fields;
  if (status === 101) stopTracking(stream, kind === "upgrade" ? "tunnel" : "lost");
  // A 2xx with a body comes from a server that treats CONNECT as any other method, and is no tunnel.
  else if (kind === "connect" && code.startsWith("2") && !length) stopTracking(stream, "tunnel");
  else if (status >= 200) {
    stream.unanswered.shift();
    stream.closing ||= minor === "0" ? !/keep-alive/i.test(connection) : /\bclose\b/i.test(connection);
    if (kind === "head" || status === 204 || status === 304) return;
    if (length === undefined) stopTracking(stream, "until_close");
    else startBody(stream, length);
  }
}

/** Reads the fields that affect framing. Returns undefined if the length is ambiguous. */
function readFields(head: string): { length?: BodyLength; connection: string } | undefined {
  let length: BodyLength | undefined;
  let connection = "";
  for (const [, rawName = "", value = ""] of head.matchAll(FRAMING_FIELDS)) {
    const name = rawName.toLowerCase();
    if (name === "connection") connection += `${value},`;
    else {
      length = readBodyLength(name, trimValue(value), length);
      if (length === undefined) return undefined;
    }
  }
  return { length, connection };
}

function stopTracking(stream: ResponseStream, state: ResponseStream["state"]): void {
  Object.assign(stream, createFraming(), { state, unanswered: [] });
}
