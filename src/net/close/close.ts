// Each connection is logged and counted exactly once, in whichever phase it closes.

import type { CloseReason } from "../../model/close-reason.ts";
import { ACTIVE, CONNECTIONS, DORMANT_FLOWS } from "../../telemetry/traffic/counters.ts";
import { describeError } from "../../text/errors.ts";
import type { Context } from "../context/context.ts";
import { releaseClient } from "../context/limits.ts";
import { type Connection, DialState } from "../state/connection.ts";
import { type Direction, NO_SOCKET } from "../state/direction.ts";

/** Closes both sockets. If the connection is cut short they are reset, so that neither side sees a clean end. */
export function closeConnection(context: Context, connection: Connection, reason: CloseReason): void {
  const { state } = connection.phase;
  if (state === "closed") return;
  const reset = state !== "lingering" && needsReset(connection, connection.down, reason);
  if (state === "lingering") context.lingeringCount--;
  else releaseAndLog(context, connection, reason);
  connection.phase = { state: "closed" };
  context.timers.cancel(connection);
  if (connection.isQuic()) {
    if (context.flows.dormant.has(connection)) context.config.totals.add(DORMANT_FLOWS, -1);
    context.flows.remove(connection);
  } else closeSocket(context, connection.up.from, reset);
}

/** Ends a connection that has turned out to be a site's, and leaves its socket open. Nothing is logged. */
export function detachConnection(context: Context, connection: Connection): void {
  releaseHandshake(context, connection);
  releaseClient(context, connection);
  context.count(connection, ACTIVE, -1);
  context.timers.cancel(connection);
  context.connections.set(connection.up.from, undefined);
  connection.phase = { state: "closed" };
}

export function reportBug({ reporter }: Context, error: unknown): void {
  const trace = error instanceof Error ? error.stack : error;
  reporter.warn("internal error", `a connection was closed by a bug in sni-edge: ${trace}`);
}

export function closeAfterBug(context: Context, connection: Connection, error: unknown): void {
  connection.addDetail(describeError(error));
  reportBug(context, error);
  closeConnection(context, connection, "internal_error");
}

/** Logs the connection, and releases all but the client's socket and the timer. The caller sets the next phase. */
export function releaseAndLog(context: Context, connection: Connection, reason: CloseReason): void {
  const { phase, up, down } = connection;
  releaseHandshake(context, connection);
  dropUnwritten(context, up);
  dropUnwritten(context, down);
  const isStream = phase.state === "relaying" && !connection.quic;
  if (isStream && reason !== "closed") {
    uncountUnsent(context, connection, up);
    uncountUnsent(context, connection, down);
  }
  // A probe always ends in a reset from the router, which some backends would log.
  closeBackend(context, connection, isStream && !connection.isProbe && needsReset(connection, up, reason));
  releaseClient(context, connection);
  context.echoes.forget(connection);
  if (connection.mayBeSite) context.count(connection, CONNECTIONS, 1);
  context.count(connection, ACTIVE, -1);
  context.reporter.finished(connection, reason);
}

/** Releases what the handshake and the dial hold. The caller sets the next phase. */
export function releaseHandshake(context: Context, connection: Connection): void {
  const { phase } = connection;
  if (connection.handshake) context.buffers.release(connection);
  if (!(phase instanceof DialState)) return;
  if (phase.state === "resolving") context.names.cancel(phase);
  phase.sentOrder?.cancel();
  phase.sentOrder = undefined;
  closeParkedAttempts(context, phase);
  context.backlogs.leave(connection, context.now);
}

/** The sockets are reset, so that no server has to handle a client that says nothing. */
export function closeParkedAttempts(context: Context, dial: DialState): void {
  if (dial.parkedAttempts.length === 0) return;
  for (const { socket } of dial.parkedAttempts) closeSocket(context, socket, true);
  dial.parkedAttempts = [];
}

export function closeBackend(context: Context, connection: Connection, reset: boolean): void {
  const { phase, up, down } = connection;
  const socket = down.from;
  if (socket === NO_SOCKET) return;
  context.batching?.reset(connection);
  down.from = up.to = NO_SOCKET;
  if ("backend" in phase) phase.backend?.counters.add(ACTIVE, -1);
  closeSocket(context, socket, reset);
}

export function dropUnwritten(context: Context, direction: Direction): void {
  const { pipe, pending } = direction;
  uncount(direction, pipe?.bytes ?? pending?.length ?? 0);
  if (pipe) context.sockets.pipes?.release(pipe);
  direction.pipe = direction.pending = undefined;
}

function uncountUnsent({ sockets }: Context, connection: Connection, direction: Direction): void {
  if (direction.to === NO_SOCKET) return;
  // The kernel counts a FIN as one byte.
  uncount(direction, Math.max(0, sockets.unsent(direction.to) - Number(hasSentFin(connection, direction))));
}

function uncount(direction: Direction, bytes: number): void {
  // Some of the bytes may be the router's own, such as a PROXY header.
  direction.bytes = Math.max(0, direction.bytes - bytes);
}

function hasSentFin({ phase }: Connection, direction: Direction): boolean {
  return direction.done && phase.state === "relaying" && !phase.resetReason;
}

function needsReset(connection: Connection, direction: Direction, reason: CloseReason): boolean {
  // The kernel outlives the router, and can complete a stream that has been written to its end.
  if (reason === "shutdown") return !hasSentFin(connection, direction);
  return reason !== "closed" && reason !== "no_hello" && reason !== "dropped";
}

function closeSocket(context: Context, socket: number, reset: boolean): void {
  context.connections.set(socket, undefined);
  if (reset) context.sockets.reset(socket);
  else context.sockets.close(socket);
}
