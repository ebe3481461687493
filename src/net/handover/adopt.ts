import { implicitListener } from "../../model/defaults.ts";
import { ACTIVE, BYTES_UP, CONNECTIONS, type Counters } from "../../telemetry/counters.ts";
import type { Context } from "../context/context.ts";
import { recountClient } from "../context/limits.ts";
import type { Reading } from "../hello/choose-route.ts";
import { inspect } from "../hello/read-hello.ts";
import { startFlow } from "../quic/flow-relay.ts";
import { startRelay } from "../relay/relay.ts";
import { Connection, type Flow, NO_SOCKET, Opening } from "../state/connection.ts";
import { LiveBackend, type LiveListener, type LiveRoute } from "../state/live-config.ts";
import type { QuicConnection } from "../state/quic-flow.ts";
import { contain } from "../worker/dispatch.ts";
import type { Adoption, SavedFlow } from "./saved-connection.ts";
import { fromForwardedRequests } from "./saved-requests.ts";

/** Carries on with a connection where an earlier binary left it. Its route may be long gone from the file. */
export function adoptConnection(
  context: Context,
  saved: Adoption,
  countersAt: (slot: number) => Counters,
): void {
  const { now, plan } = context;
  const listener =
    plan.listeners.find(({ name }) => name === saved.listener.name) ?? formerListener(saved, countersAt);
  const connection = new Connection(saved.id, listener, saved.clientSocket, saved.client, now - saved.age);
  connection.local = saved.local;
  connection.ranked = saved.opening?.proxyHeader !== "required";
  plan.totals.add(ACTIVE, 1);
  listener.counters.add(ACTIVE, 1);
  try {
    if (saved.opening?.proxyHeader !== "required") recountClient(context, connection);
    if (saved.quic) {
      connection.quic = saved.quic;
      context.flows.add(connection as QuicConnection);
    } else {
      context.connections.set(saved.clientSocket, connection);
      context.sockets.watch(saved.clientSocket);
    }
    context.timers.set(connection, now + saved.timeLeft);
    if (saved.opening) reopen(context, connection, saved, countersAt);
    else resume(context, connection, saved, countersAt);
  } catch (error) {
    contain(context, connection, error);
  }
}

function reopen(
  context: Context,
  connection: Connection,
  saved: Adoption,
  countersAt: (slot: number) => Counters,
): void {
  // Routing counts these again.
  if (saved.slots.route !== undefined) {
    const route = countersAt(saved.slots.route);
    route.add(CONNECTIONS, -1);
    for (const counters of [context.plan.totals, connection.listener.counters, route])
      counters.add(BYTES_UP, -saved.up.bytes);
  }
  const bytes = Buffer.from(saved.up.pending, "base64");
  connection.opening = Object.assign(new Opening(context.plan, bytes), saved.opening, {
    length: bytes.length,
  });
  context.buffers.charge(connection, bytes.length);
  if (bytes.length === 0 && saved.route) context.timers.set(connection, context.now);
  else if (bytes.length > 0) inspect(context, connection as Reading);
}

function resume(
  context: Context,
  connection: Connection,
  saved: Adoption,
  countersAt: (slot: number) => Counters,
): void {
  const { name, alpn, remote, added, broken, detail, requests, slots, backendSocket } = saved;
  Object.assign(connection, { name, alpn, remote, added, broken, detail, state: saved.state });
  connection.screened = saved.screened ? (saved.screenedBytes ?? "") : undefined;
  connection.requestedPort = saved.requestedPort;
  connection.http = saved.http ?? (requests && fromForwardedRequests(requests));
  restoreFlow(connection.up, saved.up, broken === "client_reset");
  restoreFlow(connection.down, saved.down, broken === "backend_reset");
  // Only a dial needs more of a route than this.
  connection.route = { ...saved.route, counters: countersAt(slots.route as number) } as LiveRoute;
  connection.route.counters.add(ACTIVE, 1);
  if (backendSocket === NO_SOCKET) return;

  connection.backend = new LiveBackend({ kind: "unix", path: "" }, countersAt(slots.backend as number), {
    label: saved.backend,
  });
  connection.backend.counters.add(ACTIVE, 1);
  connection.up.to = backendSocket;
  connection.down.from = backendSocket;
  context.connections.set(backendSocket, connection);
  if (connection.quic) {
    context.sockets.datagrams?.prepare(backendSocket);
    context.sockets.watchListener(backendSocket);
    startFlow(context, connection as QuicConnection);
  } else startRelay(context, connection);
  connection.activeAt = context.now - saved.idle;
}

/** Watching a socket anew reports all that is true of it, so readiness need not be saved. */
function restoreFlow(flow: Flow, saved: SavedFlow, wasReset: boolean): void {
  const { bytes, done, pending } = saved;
  const { failed = wasReset, aborted = wasReset, discarding = false } = saved;
  Object.assign(flow, { bytes, done, discarding, failed, aborted });
  flow.readable = flow.unsure = failed;
  if (pending !== "") flow.pending = Buffer.from(pending, "base64");
}

function formerListener({ listener, slots }: Adoption, countersAt: (slot: number) => Counters): LiveListener {
  return {
    ...implicitListener(),
    ...listener,
    sockets: [],
    slot: slots.listener,
    counters: countersAt(slots.listener),
    logsLocal: false,
  };
}
