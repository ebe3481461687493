// Follows a backend's responses, to know when it has answered every request, or has agreed to a tunnel.
// It never changes or refuses them: what it cannot read only ends the following.
import { MAX_HEAD_LENGTH } from "../http-head.ts";
import {
  type BodyLength,
  type Framing,
  findEnd,
  isBlank,
  readBodyLength,
  skipContent,
  startBody,
  startFraming,
  takeChunkLine,
  trimValue,
} from "./framing.ts";
import type { RequestKind } from "./request-head.ts";

const VERSION = "HTTP/1.";
const STATUS_LINE = /^HTTP\/1\.([01]) (\d{3})[ \r\n]/;
const FIELDS = /\n(content-length|transfer-encoding|connection):([^\r\n]*)/gi;
const MAX_UNANSWERED = 1024;

export interface ResponseStream extends Framing {
  /**
   * `tunnel`: the connection no longer carries HTTP. `until_close`: the response has no length.
   * `lost`: no more responses can be told apart. `not_http`: as `lost`, for bytes that are no response at all.
   */
  state: "following" | "tunnel" | "until_close" | "lost" | "not_http";
  /** The requests that have no final response yet, oldest first. */
  unanswered: RequestKind[];
  /** The backend has said that it will close after this response. */
  closing: boolean;
}

export function startResponseStream(): ResponseStream {
  return { ...startFraming(), state: "following", unanswered: [], closing: false };
}

export function expectResponse(stream: ResponseStream, kind: RequestKind): void {
  if (stream.state === "following" && stream.unanswered.push(kind) > MAX_UNANSWERED) stop(stream, "lost");
}

/** Whether the latest request asks for a tunnel, and the backend has yet to answer it. */
export function isTunnelUndecided({ unanswered }: ResponseStream): boolean {
  const latest = unanswered.at(-1);
  return latest === "connect" || latest === "upgrade";
}

/** Whether every request has had its whole response. */
export function isAnswered({ state, phase, held, unanswered }: ResponseStream): boolean {
  return state === "following" && phase === "head" && held === "" && unanswered.length === 0;
}

/** Takes the backend's next bytes. */
export function followResponses(stream: ResponseStream, bytes: Buffer): void {
  for (let at = 0; at < bytes.length && stream.state === "following"; ) {
    at += skipContent(stream, bytes.length - at);
    if (at === bytes.length) return;
    const end = findEnd(stream, bytes, at);
    const text = stream.held + bytes.toString("latin1", at, end < 0 ? undefined : end);
    stream.held = end < 0 ? text : "";
    at = end < 0 ? bytes.length : end;
    if (text.length > MAX_HEAD_LENGTH) stop(stream, "lost");
    else if (stream.phase !== "head") {
      if (end >= 0 && takeChunkLine(stream, text)) stop(stream, "lost");
    } else if (text === "\r" || isBlank(text)) continue;
    else if (!VERSION.startsWith(text.slice(0, VERSION.length))) stop(stream, "not_http");
    else if (end >= 0) takeHead(stream, text);
  }
}

function takeHead(stream: ResponseStream, head: string): void {
  const [, minor, code] = STATUS_LINE.exec(head) ?? [];
  const [kind] = stream.unanswered;
  const fields = readFields(head);
  if (code === undefined || kind === undefined || fields === undefined) {
    stop(stream, "lost");
    return;
  }
  const status = Number(code);
  const { length, connection } = fields;
  if (status === 101) stop(stream, kind === "upgrade" ? "tunnel" : "lost");
  // A server that gives CONNECT a page, as it would any method, goes on reading requests.
  else if (kind === "connect" && code.startsWith("2") && !length) stop(stream, "tunnel");
  else if (status >= 200) {
    stream.unanswered.shift();
    stream.closing ||= minor === "0" ? !/keep-alive/i.test(connection) : /\bclose\b/i.test(connection);
    if (kind === "head" || status === 204 || status === 304) return;
    if (length === undefined) stop(stream, "until_close");
    else startBody(stream, length);
  }
}

/** Undefined if the length is unclear. */
function readFields(head: string): { length?: BodyLength; connection: string } | undefined {
  let length: BodyLength | undefined;
  let connection = "";
  for (const [, written = "", value = ""] of head.matchAll(FIELDS)) {
    const name = written.toLowerCase();
    if (name === "connection") connection += `${value},`;
    else {
      length = readBodyLength(name, trimValue(value), length);
      if (length === undefined) return undefined;
    }
  }
  return { length, connection };
}

function stop(stream: ResponseStream, state: ResponseStream["state"]): void {
  Object.assign(stream, startFraming(), { state, unanswered: [] });
}
