// Reaches a backend: each of the route's in turn, at each of its addresses, until one answers.
import { isIpv6 } from "../../address/ip.ts";
import { formatAddress, type IpAddress, type SocketAddress } from "../../address/socket-address.ts";
import type { Resolution } from "../../model/resolution.ts";
import { DialogueError } from "../../protocol/dialogue.ts";
import { findDenial } from "../../routing/access.ts";
import { orderBackends } from "../../routing/balance.ts";
import { findQuicObstacle } from "../../routing/obstacles.ts";
import { ACTIVE, BYTES_UP, CONNECTIONS, FAILURES, TURNS } from "../../telemetry/counters.ts";
import { closeAttempts, closeBackend, endOpening, note, refuse } from "../close/close.ts";
import type { Context } from "../context/context.ts";
import { EAGAIN, EBUSY, ETIMEDOUT } from "../platform/errno.ts";
import type { Source } from "../platform/sockets.ts";
import { countBytes, noteReadable, startRelay } from "../relay/relay.ts";
import { onWriteError } from "../relay/teardown.ts";
import type { Dialling, Negotiation } from "../state/connection.ts";
import type { LiveBackend } from "../state/live-config.ts";
import { demote, findAddresses, mayConnect, resolveAgain, takeResolution } from "./addresses.ts";
import { mayStagger, nextDialEvent, setAside, takeUp, takeUpOverdue } from "./attempts.ts";
import { connectFlow } from "./connect-quic.ts";
import { failAddress, failWith } from "./dial-failure.ts";
import { prepareFirstBytes } from "./first-bytes.ts";
import { negotiate, planNegotiation } from "./negotiation.ts";

export function dial(context: Context, connection: Dialling): void {
  const { opening, route, client } = connection;
  const obstacle = connection.quic && findQuicObstacle(route);
  if (obstacle) {
    refuse(context, connection, "unsupported", obstacle);
    return;
  }
  if (route.mayEcho && !context.echoes.admit(connection, opening.bytes, opening.length)) {
    refuse(context, connection, "loop", "the same request keeps coming back, through a proxy or a NAT");
    return;
  }
  if (!prepareFirstBytes(context, connection)) return;
  const backends = route.backends[route.listeners.indexOf(connection.listener.name)] as LiveBackend[];
  const turn = route.counters.total(TURNS);
  route.counters.add(TURNS, 1);
  opening.backends = orderBackends(route.balance, backends, turn, client.kind === "ip" ? client.ip : "");
  if (opening.backends.length === 0) note(connection, "every backend is drained");
  advance(context, connection);
}

export function onResolved(context: Context, connection: Dialling, resolution: Resolution): void {
  takeResolution(connection, resolution);
  advance(context, connection);
}

export function onConnectEvent(context: Context, connection: Dialling, events: number): void {
  noteReadable(connection.down, events);
  const alive =
    connection.state === "negotiating" ? hearPeer(context, connection) : speakFirst(context, connection);
  if (!alive) advance(context, connection);
}

export function onDialTimer(context: Context, connection: Dialling): void {
  const waitsUntil = context.backlogs.deadlineOf(connection);
  if (connection.state === "resolving") {
    context.names.cancel(connection);
    onResolved(context, connection, { error: "timed out", ttl: 0 });
  } else if (waitsUntil !== undefined) {
    closeBackend(context, connection, false);
    const alive =
      context.now < waitsUntil
        ? connect(context, connection, connection.remote as SocketAddress)
        : failAddress(context, connection, "connect_failed", "timed out, with its backlog full");
    if (!alive) advance(context, connection);
  } else if (takeUpOverdue(context, connection)) onDialError(context, connection, -ETIMEDOUT);
  else if (mayStagger(connection)) {
    setAside(connection);
    advance(context, connection);
  } else context.timers.set(connection, nextDialEvent(context, connection));
}

export function onDialError(context: Context, connection: Dialling, result: number): void {
  failWith(context, connection, result);
  advance(context, connection);
}

/** The backend has been reached. */
export function establish(context: Context, connection: Dialling): void {
  const { target, attempts, dialledAt } = connection.opening;
  for (const { address, startedAt } of attempts) {
    if (startedAt > dialledAt) continue;
    note(connection, `${formatAddress(address)}: no answer in time`);
    demote(context, connection, address);
  }
  context.reporter.dialled(connection.backend, { outcome: "passed", latency: context.now - dialledAt });
  // People want to see the backend, not the proxy on the way to it.
  if (target) connection.remote = { kind: "ip", ip: target.host, port: target.port };
  connection.backend?.counters.add(CONNECTIONS, 1);
  connection.backend?.counters.add(BYTES_UP, connection.up.bytes);
  context.reporter.forwarded(connection);
  endOpening(context, connection);
}

/** Goes on until a dial is under way, an answer from DNS is awaited, or nothing is left to try. */
function advance(context: Context, connection: Dialling): void {
  const { opening } = connection;
  for (;;) {
    const address = opening.addresses.shift();
    if (address) {
      if (connect(context, connection, address)) return;
      continue;
    }
    const attempt = opening.attempts.at(-1);
    if (attempt) {
      takeUp(connection, attempt);
      context.timers.set(connection, nextDialEvent(context, connection));
      return;
    }
    if (resolveAgain(context, connection)) {
      awaitResolution(context, connection);
      return;
    }
    if (opening.fault !== undefined)
      context.reporter.dialled(connection.backend, { outcome: "failed", error: opening.fault });
    opening.fault = undefined;
    const backend = opening.backends[opening.nextBackend++];
    if (!backend) {
      if (switchToDefault(connection)) dial(context, connection);
      else refuse(context, connection, opening.refusal);
      return;
    }
    connection.backend = backend;
    if (!findAddresses(context, connection, backend.destination)) {
      awaitResolution(context, connection);
      return;
    }
  }
}

function awaitResolution(context: Context, connection: Dialling): void {
  connection.state = "resolving";
  context.timers.set(connection, context.now + connection.opening.plan.timeouts.connect);
}

function switchToDefault(connection: Dialling): boolean {
  const { opening, route, listener, alpn, client } = connection;
  if (!route.defaultIfUnresolved || opening.refusal !== "dns_failed" || connection.remote || route.via)
    return false;
  const next = opening.plan.table.findDefault(listener.name, alpn);
  if (!next || next === route || next.action !== "forward" || findDenial(next.access, client)) return false;
  route.counters.add(ACTIVE, -1);
  route.counters.add(FAILURES, 1);
  next.counters.add(ACTIVE, 1);
  next.counters.add(CONNECTIONS, 1);
  connection.route = next;
  connection.http = opening.outgoing = opening.prefix = undefined;
  connection.added = opening.nextBackend = 0;
  return true;
}

/** False if this address has already failed, as for the functions below. */
function connect(context: Context, connection: Dialling, address: SocketAddress): boolean {
  if (!mayConnect(context, connection, address)) return false;
  connection.remote = address;
  const isBehind = address.kind === "unix" && context.backlogs.isBehind(connection, address.path);
  const socket = isBehind ? -EBUSY : openSocket(context, connection, address);
  if (socket < 0) return failWith(context, connection, socket);
  takeUp(connection, { socket, address, startedAt: context.now, negotiation: planNegotiation(connection) });
  context.connections.set(socket, connection);
  const alive = connection.quic !== undefined || speakFirst(context, connection);
  if (alive && connection.opening)
    context.timers.set(
      connection,
      context.backlogs.deadlineOf(connection) ?? nextDialEvent(context, connection),
    );
  return alive;
}

function openSocket(context: Context, connection: Dialling, address: SocketAddress): number {
  const { route, client, opening } = connection;
  if (connection.quic) return connectFlow(context, connection.quic, address as IpAddress, route.source);
  const bridge = route.via?.scheme === "https" ? opening.plan.bridge : undefined;
  if (bridge) return context.sockets.connect({ kind: "ip", ip: "127.0.0.1", port: bridge.port }, undefined);
  let source: Source | undefined = route.source;
  if (source === "client") {
    source =
      client.kind === "ip" && address.kind === "ip" && isIpv6(client.ip) === isIpv6(address.ip)
        ? client
        : undefined;
  }
  return context.sockets.connect(address, source);
}

/** The first write is also how a dial's outcome is learned. */
function speakFirst(context: Context, connection: Dialling): boolean {
  const { opening } = connection;
  const { negotiation } = opening;
  if (!negotiation) return sendOpening(context, connection);
  const { send } = negotiation.exchange;
  const written = context.sockets.write(connection.up.to, send, send.length, false);
  if (written < 0) return written === -EAGAIN || failWith(context, connection, written);
  connection.state = "negotiating";
  // The other addresses are dialled anew if this one's negotiation fails.
  opening.addresses.unshift(...opening.attempts.map(({ address }) => address));
  closeAttempts(context, opening);
  context.backlogs.leave(connection, context.now);
  context.sockets.watch(connection.up.to);
  return true;
}

function hearPeer(context: Context, connection: Dialling): boolean {
  const negotiation = connection.opening.negotiation as Negotiation;
  try {
    if (!negotiate(context, connection, negotiation)) return true;
  } catch (error) {
    if (!(error instanceof DialogueError)) throw error;
    return failAddress(
      context,
      connection,
      negotiation.dialogues[0]?.refusal ?? "connect_failed",
      error.message,
    );
  }
  // A server that speaks first may have done so already.
  const { down } = connection;
  const early = negotiation.received;
  down.readable = true;
  if (early.length > 0) down.pending = early;
  countBytes(context, connection, down, early.length);
  return sendOpening(context, connection);
}

function sendOpening(context: Context, connection: Dialling): boolean {
  const { opening, up } = connection;
  const bytes = opening.outgoing ?? opening.bytes;
  const length = opening.outgoing?.length ?? opening.length;
  const written = context.sockets.write(up.to, bytes, length, false);
  if (written === -EAGAIN && connection.state === "connecting") return true;
  const hasFailed = written < 0 && written !== -EAGAIN;
  if (hasFailed && !takeLastWords(context, connection)) return failWith(context, connection, written);
  if (hasFailed) up.bytes = 0;
  else if (written < length) {
    up.pending = new Uint8Array(bytes.subarray(Math.max(0, written), length));
    up.writable = false;
  }
  establish(context, connection);
  if (hasFailed) onWriteError(context, connection, up, written);
  startRelay(context, connection);
  return true;
}

/** A quick backend may have answered and closed before the first write. False if it has sent nothing. */
function takeLastWords(context: Context, connection: Dialling): boolean {
  const { sockets } = context;
  const { down } = connection;
  const count = down.pending ? 0 : sockets.read(down.from, sockets.buffer.length);
  if (count <= 0) return down.pending !== undefined;
  down.pending = new Uint8Array(sockets.buffer.subarray(0, count));
  countBytes(context, connection, down, count);
  return true;
}
