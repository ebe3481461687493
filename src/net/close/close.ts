// The ways in which a connection ends. Each is logged and counted exactly once.

import { type CloseReason, isBlock, isFailure, type Refusal } from "../../model/close-reason.ts";
import { startsTls } from "../../protocol/client-hello.ts";
import { encodeClose } from "../../protocol/quic/initial.ts";
import { alertFor, encodeRefusal } from "../../protocol/refusal.ts";
import { ACTIVE, BLOCKED, DORMANT, FAILURES, REFUSED } from "../../telemetry/counters.ts";
import type { Context } from "../context/context.ts";
import { releaseClient } from "../context/limits.ts";
import { EAGAIN } from "../platform/errno.ts";
import { type Connection, type Flow, NO_SOCKET, type Opening } from "../state/connection.ts";
import type { QuicConnection } from "../state/quic-flow.ts";

const LINGER_MS = 1000;
const LINGER_READS = 8;
/** In a flood of refusals, descriptors matter more than that each client hears why. */
const MAX_LINGERING = 512;
const MAX_DETAIL_LENGTH = 500;

/** Adds to what the connection's log line will say. */
export function note(connection: Connection, detail: string): void {
  if (connection.detail === undefined) connection.detail = detail;
  else if (connection.detail.length < MAX_DETAIL_LENGTH) connection.detail += `; ${detail}`;
}

/** Closes both sockets. If the connection is cut short they are reset, so that neither side sees a clean end. */
export function finish(context: Context, connection: Connection, reason: CloseReason): void {
  if (connection.state === "closed") return;
  const reset = connection.state !== "lingering" && needsReset(connection, connection.down, reason);
  if (connection.state === "lingering") context.lingering--;
  else conclude(context, connection, reason);
  connection.state = "closed";
  context.timers.cancel(connection);
  if (connection.quic) removeFlow(context, connection as QuicConnection);
  else closeSocket(context, connection.up.from, reset);
}

function removeFlow({ flows, plan }: Context, connection: QuicConnection): void {
  if (flows.dormant.has(connection)) plan.totals.add(DORMANT, -1);
  flows.remove(connection);
}

/** Ends a connection whose client stays, to be served by another backend. */
export function finishWithBackend(context: Context, connection: Connection): void {
  // The next dial may need the same pair of addresses, which a clean close would keep in use for a minute.
  closeBackend(context, connection, connection.route?.source === "client");
  conclude(context, connection, "closed");
  connection.state = "closed";
  context.timers.cancel(connection);
}

/** Whether the flow's receiver has been sent a FIN, on a connection that is sound. */
function hasEnded({ broken }: Connection, flow: Flow): boolean {
  return flow.done && !broken;
}

function needsReset(connection: Connection, flow: Flow, reason: CloseReason): boolean {
  // The kernel outlives the router, and can complete a stream that has been written to its end.
  if (reason === "shutdown") return !hasEnded(connection, flow);
  return reason !== "closed" && reason !== "no_hello" && reason !== "dropped";
}

export function refuse(context: Context, connection: Connection, reason: Refusal, detail?: string): void {
  if (detail !== undefined) note(connection, detail);
  countRefusal(context, connection, reason);
  answer(context, connection, reason, lastWord(connection, reason));
  // Lingering would hold on to the very thing that has run out.
  if (reason === "overloaded") finish(context, connection, reason);
}

/** Counts a client that is not served: overall, and for its listener, its route and its address. */
export function countRefusal(context: Context, connection: Connection, reason: Refusal | "dropped"): void {
  for (const counters of [context.plan.totals, connection.listener.counters, connection.route?.counters]) {
    counters?.add(isFailure(reason) ? FAILURES : REFUSED, 1);
    if (isBlock(reason)) counters?.add(BLOCKED, 1);
  }
  if (!isFailure(reason)) context.reporter.refused(connection, reason);
}

function lastWord({ listener, opening, quic }: Connection, reason: Refusal): Uint8Array | undefined {
  const { refusal, protocol } = listener;
  if (refusal)
    return refusal.silentFor.includes(reason) || refusal.bytes.length === 0
      ? undefined
      : Uint8Array.from(refusal.bytes);
  if (quic) return quic.handshake && encodeClose(quic.handshake.reader.first, alertFor(reason));
  const inTls =
    protocol === "postgres" &&
    opening &&
    (opening.postgres === "negotiated" || startsTls(opening.bytes, opening.length));
  return encodeRefusal(inTls ? "tls" : protocol, reason);
}

/** Sends the client the router's own last word, which is small enough for any socket's buffer. */
export function answer(
  context: Context,
  connection: Connection,
  reason: CloseReason,
  bytes: Uint8Array | undefined,
): void {
  const { sockets } = context;
  const socket = connection.up.from;
  const { quic } = connection;
  if (bytes) {
    const sent = quic
      ? sockets.datagrams?.send(quic.socket, bytes, quic.path)
      : sockets.write(socket, bytes, bytes.length, true);
    connection.down.bytes += Math.max(0, sent ?? 0);
  }
  conclude(context, connection, reason);
  connection.state = "lingering";
  context.lingering++;
  context.timers.set(connection, context.now + LINGER_MS);
  if (!quic) {
    sockets.shutdown(socket);
    sockets.watch(socket);
    linger(context, connection);
  }
  if (context.lingering > MAX_LINGERING) finish(context, connection, reason);
}

/** Discards what a refused client still sends, and closes when it stops or sends too much. */
export function linger(context: Context, connection: Connection): void {
  for (let reads = 0; reads < LINGER_READS; reads++) {
    const count = context.sockets.read(connection.up.from, context.sockets.buffer.length);
    if (count === -EAGAIN) return;
    if (count <= 0) break;
  }
  finish(context, connection, "closed");
}

/** Lets go of the backend, whether it was being dialled or in use. */
export function closeBackend(context: Context, connection: Connection, reset: boolean): void {
  const socket = connection.down.from;
  if (socket === NO_SOCKET) return;
  context.batching?.reset(connection);
  connection.down.from = NO_SOCKET;
  connection.up.to = NO_SOCKET;
  connection.backend?.counters.add(ACTIVE, -1);
  closeSocket(context, socket, reset);
}

/** Lets go of the bytes that the flow has read and not written, and takes them off its count. */
export function dropUnwritten(context: Context, flow: Flow): void {
  const { pipe, pending } = flow;
  uncount(flow, pipe?.bytes ?? pending?.length ?? 0);
  if (pipe) context.sockets.pipes?.release(pipe);
  flow.pipe = undefined;
  flow.pending = undefined;
}

function uncount(flow: Flow, bytes: number): void {
  // Some of them may be the router's own, such as a PROXY header.
  flow.bytes = Math.max(0, flow.bytes - bytes);
}

/** Gives up the dials that were set aside. A reset spares their servers a client that says nothing. */
export function closeAttempts(context: Context, opening: Opening): void {
  if (opening.attempts.length === 0) return;
  for (const { socket } of opening.attempts) closeSocket(context, socket, true);
  opening.attempts = [];
}

export function endOpening(context: Context, connection: Connection): void {
  if (!connection.opening) return;
  if (connection.state === "resolving") context.names.cancel(connection);
  closeAttempts(context, connection.opening);
  context.buffers.release(connection);
  context.backlogs.leave(connection, context.now);
  if (connection.quic) connection.quic.handshake = undefined;
  connection.opening = undefined;
}

/** Everything but closing the client's socket. */
function conclude(context: Context, connection: Connection, reason: CloseReason): void {
  endOpening(context, connection);
  const { up, down } = connection;
  dropUnwritten(context, up);
  dropUnwritten(context, down);
  const isStream = connection.state === "relaying" && !connection.quic;
  if (isStream && reason !== "closed") {
    for (const flow of [up, down])
      if (flow.to !== NO_SOCKET)
        uncount(flow, Math.max(0, context.sockets.unsent(flow.to) - Number(hasEnded(connection, flow))));
  }
  closeBackend(context, connection, isStream && needsReset(connection, up, reason));
  releaseClient(context, connection);
  context.echoes.forget(connection);
  context.plan.totals.add(ACTIVE, -1);
  connection.listener.counters.add(ACTIVE, -1);
  connection.route?.counters.add(ACTIVE, -1);
  context.reporter.finished(connection, reason, context.now);
}

function closeSocket(context: Context, socket: number, reset: boolean): void {
  context.connections.set(socket, undefined);
  if (reset) context.sockets.reset(socket);
  else context.sockets.close(socket);
}
