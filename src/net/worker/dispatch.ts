// Hands each event to the step that the connection is in. An exception ends that connection only.
import type { Resolution } from "../../model/resolution.ts";
import { describeError } from "../../text/errors.ts";
import { finish, linger, note } from "../close/close.ts";
import type { Context } from "../context/context.ts";
import { takeUpSocket } from "../dial/attempts.ts";
import { onConnectEvent, onDialTimer, onResolved } from "../dial/dial.ts";
import { type Reading, shedSurplus } from "../hello/choose-route.ts";
import { resolveStall } from "../hello/next-request.ts";
import { onHelloTimer, open, readOpening } from "../hello/read-hello.ts";
import { onBackendDatagrams, onFlowTimer } from "../quic/flow-relay.ts";
import { onRelayTimer } from "../relay/idle-timeout.ts";
import { noteReadable, onRelayEvent, relay } from "../relay/relay.ts";
import type { Connection, Dialling } from "../state/connection.ts";
import type { QuicConnection } from "../state/quic-flow.ts";

export function handleAccept(context: Context, connection: Connection): void {
  try {
    context.connections.set(connection.up.from, connection);
    open(context, connection);
    if (connection.state !== "closed") context.sockets.watch(connection.up.from);
    keepOpening(context, connection);
  } catch (error) {
    contain(context, connection, error);
  }
}

export function handleEvent(context: Context, connection: Connection, socket: number, events: number): void {
  try {
    if (connection.opening?.attempts.length) takeUpSocket(connection as Dialling, socket);
    if (connection.quic) onBackendDatagrams(context, connection as QuicConnection);
    else if (connection.state === "relaying") onRelayEvent(context, connection, socket, events);
    else if (socket === connection.up.from) onClientEvent(context, connection, events);
    else onConnectEvent(context, connection as Dialling, events);
    resolveStall(context, connection);
  } catch (error) {
    contain(context, connection, error);
  }
}

export function handleTimer(context: Context, connection: Connection): void {
  try {
    const { state } = connection;
    if (connection.quic) onFlowTimer(context, connection as QuicConnection);
    else if (state === "relaying") onRelayTimer(context, connection);
    else if (state === "reading") onHelloTimer(context, connection as Reading);
    else if (connection.opening) onDialTimer(context, connection as Dialling);
    else finish(context, connection, state === "held" ? "dropped" : "closed");
    resolveStall(context, connection);
  } catch (error) {
    contain(context, connection, error);
  }
}

export function handleTurn(context: Context, connection: Connection): void {
  try {
    connection.queued = false;
    if (connection.state === "relaying") relay(context, connection);
    resolveStall(context, connection);
  } catch (error) {
    contain(context, connection, error);
  }
}

export function handleResolution(context: Context, connection: Connection, resolution: Resolution): void {
  try {
    if (connection.state === "resolving") onResolved(context, connection as Dialling, resolution);
  } catch (error) {
    contain(context, connection, error);
  }
}

/** A client that fails during the dial is left to the relay, which first delivers what it sent. */
function onClientEvent(context: Context, connection: Connection, events: number): void {
  noteReadable(connection.up, events);
  if (connection.state === "reading") {
    readOpening(context, connection as Reading);
    keepOpening(context, connection);
  } else if (connection.state === "lingering") linger(context, connection);
  if (connection.state === "held" && connection.up.ended) finish(context, connection, "dropped");
}

/** The next read overwrites the shared buffer, so a connection that must wait takes a copy. */
function keepOpening(context: Context, connection: Connection): void {
  const { opening } = connection;
  if (!opening) return;
  if (opening.bytes === context.sockets.buffer && opening.length > 0) {
    context.buffers.resize(connection, opening, opening.length);
  }
  shedSurplus(context);
}

export function contain(context: Context, connection: Connection, error: unknown): void {
  note(connection, describeError(error));
  const trace = error instanceof Error ? error.stack : error;
  context.reporter.warn(
    "internal error",
    `a connection was closed by a bug in sni-edge: ${trace}`,
    context.now,
  );
  finish(context, connection, "internal_error");
}
