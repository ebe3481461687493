// The cases in which the router reads on after it has chosen a backend: to keep a PROXY header out of the
// client's first bytes, and to follow the requests and responses of an HTTP connection.

import { enterChunk, isBetweenChunks, skipContent } from "../../protocol/http/framing.ts";
import { isTunnel, passRequests, type RequestStream } from "../../protocol/http/request-stream.ts";
import { followResponses } from "../../protocol/http/response-stream.ts";
import type { HttpHead } from "../../protocol/http-head.ts";
import { screenProxyHeader } from "../../protocol/proxy-header.ts";
import type { Context } from "../context/context.ts";
import { EAGAIN } from "../platform/errno.ts";
import type { Connection, Flow } from "../state/connection.ts";
import { routedName } from "../state/live-config.ts";

export const UNTRUSTED_HEADER = "a PROXY header came from a peer outside accept_proxy";

/** Enough for the line that starts a chunk. */
const PEEK_LENGTH = 32;

/** How many of the flow's next bytes need not be looked at, and so may be spliced. -EAGAIN if none have come. */
export function countUninspected(
  { sockets }: Context,
  { up, screened, http }: Connection,
  flow: Flow,
): number {
  if (flow === up && screened !== undefined) return 0;
  if (!http || (flow === up ? isTunnel(http) : http.responses.state !== "following"))
    return Number.POSITIVE_INFINITY;
  const framing = flow === up ? http : http.responses;
  if (isBetweenChunks(framing) && !flow.unsure && sockets.peek) {
    const count = sockets.peek(flow.from, PEEK_LENGTH);
    if (count > 0) enterChunk(framing, sockets.buffer.toString("latin1", 0, count));
    else if (count === -EAGAIN) return count;
    // The socket has now reported its error, and will not do so again.
    else if (count < 0) flow.aborted = true;
  }
  return framing.left;
}

export function noteUninspected({ up, http }: Connection, flow: Flow, count: number): void {
  if (http) skipContent(flow === up ? http : http.responses, count);
}

/** Takes the client's next bytes, while it is `screened`. False if they make its stream start with a PROXY header. */
export function passesScreen(connection: Connection, bytes: Uint8Array, length: number): boolean {
  const verdict = screenProxyHeader(connection.screened ?? "", bytes, length);
  connection.screened = verdict.status === "incomplete" ? verdict.seen : undefined;
  return verdict.status !== "present";
}

/** Takes the flow's next bytes on an HTTP connection, and returns those to pass on. */
export function followHttp(
  context: Context,
  connection: Connection,
  http: RequestStream,
  flow: Flow,
  bytes: Buffer,
): Buffer {
  if (flow === connection.up)
    return passRequests(http, bytes, (target) => isForSameBackend(context, connection, target));
  followResponses(http.responses, bytes);
  return bytes;
}

function isForSameBackend({ plan }: Context, connection: Connection, target: HttpHead): boolean {
  const { listener, route, requestedPort } = connection;
  const name = target.name === undefined ? undefined : routedName(plan, target.name);
  if (name === undefined && target.name !== undefined) return false;
  if (name === connection.name && (target.port === requestedPort || !route?.requestedPort)) return true;
  // Where the name picks the destination or the bandwidth, the route is not all that matters.
  if (route?.mayEcho || plan.namePaces.length > 0) return false;
  return plan.table.find(listener.name, name, [])?.route === route;
}
