// Hands each event to the phase that its connection is in. An exception closes only that connection.

import type { Resolution } from "../../model/resolution.ts";
import { closeAfterBug, closeConnection, reportBug } from "../close/close.ts";
import { drainLingering } from "../close/refuse.ts";
import type { Context } from "../context/context.ts";
import { onDialEvent, onDialTimer, onResolved } from "../dial/dial.ts";
import { readEarlyBytes } from "../dial/site-dial.ts";
import { handleHeldRequest } from "../hello/next-request.ts";
import { onHelloTimer, readHello } from "../hello/read-hello.ts";
import { FAILED } from "../platform/sockets.ts";
import { onBackendDatagrams, onFlowTimer } from "../quic/flow-relay.ts";
import { onRelayTimer } from "../relay/idle-timeout.ts";
import { onRelayEvent, recordReadiness, relayBytes } from "../relay/relay.ts";
import { type Connection, DialState, type RelayState } from "../state/connection.ts";
import type { SocketTask } from "../state/socket-task.ts";

export function dispatchEvent(
  context: Context,
  connection: Connection,
  socket: number,
  events: number,
): void {
  try {
    const { phase, up } = connection;
    if (connection.isQuic()) onBackendDatagrams(context, connection, socket);
    else if (phase.state === "relaying") onRelayEvent(context, phase, socket, events);
    else if (socket === up.from) onClientEvent(context, connection, events);
    else if (phase instanceof DialState) onDialEvent(context, phase, socket, events);
    handleHeldRequest(context, connection);
  } catch (error) {
    closeAfterBug(context, connection, error);
  }
}

export function dispatchTimer(context: Context, connection: Connection): void {
  try {
    const { phase } = connection;
    if (phase.state === "reading") onHelloTimer(context, phase);
    else if (phase instanceof DialState) onDialTimer(context, phase);
    else if (phase.state !== "relaying")
      closeConnection(context, connection, phase.state === "held" ? "dropped" : "closed");
    else if (connection.isQuic()) onFlowTimer(context, connection);
    else onRelayTimer(context, phase);
    handleHeldRequest(context, connection);
  } catch (error) {
    closeAfterBug(context, connection, error);
  }
}

export function dispatchQueued(context: Context, relay: RelayState): void {
  try {
    relay.queued = false;
    if (relay.connection.phase === relay) relayBytes(context, relay);
    handleHeldRequest(context, relay.connection);
  } catch (error) {
    closeAfterBug(context, relay.connection, error);
  }
}

export function dispatchResolution(context: Context, dial: DialState, resolution: Resolution): void {
  try {
    if (dial.connection.phase === dial) onResolved(context, dial, resolution);
  } catch (error) {
    closeAfterBug(context, dial.connection, error);
  }
}

export function dispatchTask(context: Context, task: SocketTask, step: () => void): void {
  try {
    step();
  } catch (error) {
    reportBug(context, error);
    task.abort();
  }
}

/**
 * A client that fails during the dial is left to the relay, which first delivers what it sent. At a site, though, a
 * reset means that the router has taken its order back.
 */
function onClientEvent(context: Context, connection: Connection, events: number): void {
  const { phase, up } = connection;
  recordReadiness(up, events);
  if (phase.state === "reading") readHello(context, phase);
  else if (phase.state === "lingering") drainLingering(context, connection);
  else if (connection.handshake?.servedOrder && events & FAILED)
    closeConnection(context, connection, "client_reset");
  else if (phase instanceof DialState) readEarlyBytes(context, phase);
  if (connection.phase.state === "held" && up.ended) closeConnection(context, connection, "dropped");
}
