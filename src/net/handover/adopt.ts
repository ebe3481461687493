import { ACTIVE, BYTES_UP, CONNECTIONS } from "../../telemetry/traffic/counters.ts";
import { closeAfterBug } from "../close/close.ts";
import type { Context } from "../context/context.ts";
import { acquireClient } from "../context/limits.ts";
import { parseHello } from "../hello/read-hello.ts";
import { startFlowRelay } from "../quic/flow-relay.ts";
import { startRelay } from "../relay/relay.ts";
import { Connection, Handshake, RelayState } from "../state/connection.ts";
import { type Direction, NO_SOCKET } from "../state/direction.ts";
import type { BackendInUse, CountersAt, LiveListener, RouteInUse } from "../state/live-config.ts";
import { listAllListeners } from "../state/live-config.ts";
import { fromLegacyRequests } from "./legacy-requests.ts";
import type { AdoptedConnection, SavedDirection } from "./saved-connection.ts";

/** Resumes a connection that an earlier binary saved. Its listener and route may no longer be configured. */
export function adoptConnection(context: Context, saved: AdoptedConnection, countersAt: CountersAt): void {
  const { now, config } = context;
  const { route: routeSlot, backend: backendSlot, site: siteSlot } = saved.slots;
  const listener =
    listAllListeners(config).find(({ name }) => name === saved.listener.name) ??
    removedListener(saved, countersAt);
  const route =
    saved.route && routeSlot !== undefined ? { ...saved.route, counters: countersAt(routeSlot) } : undefined;
  const backend =
    saved.backend && backendSlot !== undefined
      ? { label: saved.backend, counters: countersAt(backendSlot) }
      : undefined;
  if (backend && siteSlot !== undefined) backend.counters.parent = countersAt(siteSlot);
  const connection = new Connection(saved.id, listener, saved.clientSocket, saved.client, now - saved.age);
  const isClientKnown = saved.opening?.proxyHeader !== "required";
  connection.local = saved.local;
  connection.quic = saved.quic;
  connection.ranked = isClientKnown;
  if (!saved.opening) connection.route = route;
  context.count(connection, ACTIVE, 1);
  try {
    // The client was admitted before, so no limit applies.
    if (isClientKnown) acquireClient(context, connection, {});
    if (connection.isQuic()) context.flows.add(connection);
    else {
      context.connections.set(saved.clientSocket, connection);
      context.sockets.watch(saved.clientSocket);
    }
    context.timers.set(connection, now + saved.timeLeft);
    if (saved.opening) restartHandshake(context, connection, saved, route);
    else resume(context, connection, saved, backend);
  } catch (error) {
    closeAfterBug(context, connection, error);
  }
}

function restartHandshake(
  context: Context,
  connection: Connection,
  saved: AdoptedConnection,
  route?: RouteInUse,
): void {
  // Routing will count the connection and its bytes again.
  if (route) {
    route.counters.add(CONNECTIONS, -1);
    route.counters.add(BYTES_UP, -saved.up.bytes);
    context.count(connection, BYTES_UP, -saved.up.bytes);
  }
  const bytes = Buffer.from(saved.up.pending, "base64");
  const handshake = new Handshake(connection, context.config, bytes);
  connection.phase = Object.assign(handshake, saved.opening, { length: bytes.length });
  context.buffers.setSize(connection, bytes.length);
  if (bytes.length > 0) parseHello(context, handshake);
  else if (route) context.timers.set(connection, context.now);
}

function resume(
  context: Context,
  connection: Connection,
  saved: AdoptedConnection,
  backend?: BackendInUse,
): void {
  const { name, alpn, remote, site, detail, requestedPort, backendSocket, broken, requests } = saved;
  Object.assign(connection, { name, alpn, remote, site, detail, requestedPort });
  connection.proxyPrefix = saved.screened ? (saved.screenedBytes ?? "") : undefined;
  restoreDirection(connection.up, saved.up, broken === "client_reset");
  restoreDirection(connection.down, saved.down, broken === "backend_reset");
  const http = saved.http ?? (requests && fromLegacyRequests(requests));
  const relay = new RelayState(connection, backend, saved.added, http);
  relay.resetReason = broken;
  connection.phase = saved.state === "held" ? { state: "held" } : relay;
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

function removedListener({ listener, slots }: AdoptedConnection, countersAt: CountersAt): LiveListener {
  const counted = { slot: slots.listener, counters: countersAt(slots.listener) };
  return { ...listener, ...counted, sockets: [], logsLocal: false };
}
