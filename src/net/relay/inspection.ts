// The router looks at relayed bytes for two reasons: to keep a PROXY header out of the client's first bytes,
// and to follow the requests and responses of an HTTP connection.
import { readServerName } from "../../address/name.ts";
import { enterChunk, isBetweenChunks, skipContent } from "../../protocol/http/framing.ts";
import type { HttpHead } from "../../protocol/http/http-head.ts";
import { filterRequests, isTunnel, type RequestStream } from "../../protocol/http/request-stream.ts";
import { followResponses } from "../../protocol/http/response-stream.ts";
import { detectProxyHeader } from "../../protocol/proxy-header.ts";
import type { Context } from "../context/context.ts";
import { EAGAIN } from "../platform/errno.ts";
import type { Connection, RelayState } from "../state/connection.ts";
import type { Direction } from "../state/direction.ts";

export const UNTRUSTED_HEADER = "a PROXY header came from a peer outside accept_proxy";

/** This is enough for the line that starts a chunk. */
const PEEK_LENGTH = 32;

/** Returns how many of the next bytes need no inspection, or -EAGAIN if none have come. */
export function countSpliceable({ sockets }: Context, relay: RelayState, direction: Direction): number {
  const { http, connection } = relay;
  const isUp = direction === connection.up;
  if (isUp && connection.proxyPrefix !== undefined) return 0;
  if (!http || (isUp ? isTunnel(http) : http.responses.state !== "following")) return Infinity;
  const framing = isUp ? http : http.responses;
  if (isBetweenChunks(framing) && !direction.mustDrain && sockets.peek) {
    const count = sockets.peek(direction.from, PEEK_LENGTH);
    if (count > 0) enterChunk(framing, sockets.buffer.toString("latin1", 0, count));
    else if (count === -EAGAIN) return count;
    // The socket has now reported its error, and will not do so again.
    else if (count < 0) direction.aborted = true;
  }
  return framing.left;
}

export function onSpliced({ http, connection }: RelayState, direction: Direction, count: number): void {
  if (http) skipContent(direction === connection.up ? http : http.responses, count);
}

/** Takes the client's next bytes. Returns true if its stream turns out to start with a PROXY header. */
export function revealsProxyHeader(connection: Connection, bytes: Uint8Array, length: number): boolean {
  const result = detectProxyHeader(connection.proxyPrefix ?? "", bytes, length);
  connection.proxyPrefix = result.status === "incomplete" ? result.seen : undefined;
  return result.status === "present";
}

/** Takes a direction's next bytes on an HTTP connection, and returns those to pass on. */
export function followHttp(
  context: Context,
  connection: Connection,
  http: RequestStream,
  direction: Direction,
  bytes: Buffer,
): Buffer {
  if (direction === connection.up)
    return filterRequests(http, bytes, (request) => isForSameBackend(context, connection, request));
  followResponses(http.responses, bytes);
  return bytes;
}

function isForSameBackend({ config }: Context, connection: Connection, request: HttpHead): boolean {
  const { listener, route, requestedPort } = connection;
  const name = request.name === undefined ? undefined : readServerName(request.name, config.namesAsSent);
  if (name === undefined && request.name !== undefined) return false;
  if (name === connection.name && (request.port === requestedPort || !route?.requestedPort)) return true;
  // The same route is not enough where the name picks the bandwidth or the destination.
  if (config.nameRules.length > 0) return false;
  const next = config.table.find(listener.name, name, [])?.route;
  return next === route && !next?.isIndirect;
}
