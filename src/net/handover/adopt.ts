import { implicitListener } from "../../model/defaults.ts";
import { ACTIVE, BYTES_UP, CONNECTIONS } from "../../telemetry/counters.ts";
import { closeAfterBug } from "../close/close.ts";
import type { Context } from "../context/context.ts";
import { acquireClient } from "../context/limits.ts";
import { parseHello } from "../hello/read-hello.ts";
import { startFlowRelay } from "../quic/flow-relay.ts";
import { startRelay } from "../relay/relay.ts";
import { Connection, Handshake, RelayState } from "../state/connection.ts";
import { type Direction, NO_SOCKET } from "../state/direction.ts";
import type { CountersAt, LiveListener } from "../state/live-config.ts";
import type { Adoption, SavedDirection } from "./saved-connection.ts";
import { fromForwardedRequests } from "./saved-requests.ts";

/** Carries on with a connection where an earlier binary left it. Its listener and route may have left the file. */
export function adoptConnection(context: Context, saved: Adoption, countersAt: CountersAt): void {
  const { now, config } = context;
  const listener =
    config.listeners.find(({ name }) => name === saved.listener.name) ?? removedListener(saved, countersAt);
  const connection = new Connection(saved.id, listener, saved.clientSocket, saved.client, now - saved.age);
  const isClientKnown = saved.opening?.proxyHeader !== "required";
  connection.local = saved.local;
  connection.quic = saved.quic;
  connection.ranked = isClientKnown;
  config.totals.add(ACTIVE, 1);
  listener.counters.add(ACTIVE, 1);
  try {
    // The client was admitted before, so no limit applies.
    if (isClientKnown) acquireClient(context, connection, {});
    if (connection.isQuic()) context.flows.add(connection);
    else {
      context.connections.set(saved.clientSocket, connection);
      context.sockets.watch(saved.clientSocket);
    }
    context.timers.set(connection, now + saved.timeLeft);
    if (saved.opening) restartHandshake(context, connection, saved, countersAt);
    else {
      restoreRouted(connection, saved, countersAt);
      if (saved.state === "held") connection.phase = { state: "held" };
      else resumeRelay(context, connection, saved, countersAt);
    }
  } catch (error) {
    closeAfterBug(context, connection, error);
  }
}

function restartHandshake(
  context: Context,
  connection: Connection,
  saved: Adoption,
  countersAt: CountersAt,
): void {
  // Routing will count the connection and its bytes again.
  if (saved.slots.route !== undefined) {
    const route = countersAt(saved.slots.route);
    route.add(CONNECTIONS, -1);
    for (const counters of [context.config.totals, connection.listener.counters, route])
      counters.add(BYTES_UP, -saved.up.bytes);
  }
  const bytes = Buffer.from(saved.up.pending, "base64");
  const { length } = bytes;
  connection.phase = Object.assign(new Handshake(connection, context.config, bytes), saved.opening, {
    length,
  });
  context.buffers.setSize(connection, length);
  if (length > 0) parseHello(context, connection.phase);
  else if (saved.route) context.timers.set(connection, context.now);
}

function restoreRouted(connection: Connection, saved: Adoption, countersAt: CountersAt): void {
  const { name, alpn, remote, detail, requestedPort, route, slots } = saved;
  Object.assign(connection, { name, alpn, remote, detail, requestedPort });
  connection.proxyPrefix = saved.screened ? (saved.screenedBytes ?? "") : undefined;
  restoreDirection(connection.up, saved.up, saved.broken === "client_reset");
  restoreDirection(connection.down, saved.down, saved.broken === "backend_reset");
  if (route && slots.route !== undefined) connection.route = { ...route, counters: countersAt(slots.route) };
  connection.route?.counters.add(ACTIVE, 1);
}

function resumeRelay(
  context: Context,
  connection: Connection,
  saved: Adoption,
  countersAt: CountersAt,
): void {
  const { backend: label, backendSocket, requests, slots } = saved;
  const backend =
    label && slots.backend !== undefined ? { label, counters: countersAt(slots.backend) } : undefined;
  const http = saved.http ?? (requests && fromForwardedRequests(requests));
  const relay = new RelayState(connection, backend, saved.added, http);
  relay.resetReason = saved.broken;
  connection.phase = relay;
  if (backendSocket === NO_SOCKET) return;

  backend?.counters.add(ACTIVE, 1);
  connection.up.to = connection.down.from = backendSocket;
  context.connections.set(backendSocket, connection);
  if (connection.isQuic()) {
    context.datagrams.prepare(backendSocket);
    context.sockets.watchListener(backendSocket);
    startFlowRelay(context, connection);
  } else startRelay(context, relay);
  connection.activeAt = context.now - saved.idle;
}

/** Readiness is not saved, since watching a socket anew reports it. */
function restoreDirection(direction: Direction, saved: SavedDirection, wasReset: boolean): void {
  const { bytes, done, pending, failed = wasReset, aborted = wasReset, discarding = false } = saved;
  Object.assign(direction, { bytes, done, discarding, failed, aborted });
  direction.readable = direction.mustDrain = failed;
  if (pending !== "") direction.pending = Buffer.from(pending, "base64");
}

function removedListener(
  { listener, slots: { listener: slot } }: Adoption,
  countersAt: CountersAt,
): LiveListener {
  return {
    ...implicitListener(),
    ...listener,
    sockets: [],
    slot,
    counters: countersAt(slot),
    logsLocal: false,
  };
}
