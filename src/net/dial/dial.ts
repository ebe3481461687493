// Reaches a backend, by trying each of the route's backends at each of its addresses until one answers.

import { isIpv6 } from "../../address/ip.ts";
import type { IpAddress, SocketAddress } from "../../address/socket-address.ts";
import type { Resolution } from "../../model/resolution.ts";
import { findDenial } from "../../routing/access.ts";
import { orderBackends } from "../../routing/balance.ts";
import { findQuicConflict } from "../../routing/dial-refusal.ts";
import { ACTIVE, BACKEND_PICKS, CONNECTIONS, FAILURES } from "../../telemetry/traffic/counters.ts";
import { closeBackend } from "../close/close.ts";
import { refuseClient } from "../close/refuse.ts";
import type { Context } from "../context/context.ts";
import { EBUSY, ETIMEDOUT } from "../platform/errno.ts";
import { recordReadiness } from "../relay/relay.ts";
import { DialState } from "../state/connection.ts";
import type { LiveBackend } from "../state/live-config.ts";
import type { QuicHandshake } from "../state/quic-flow.ts";
import { applyResolution, checkAddress, findAddresses, resolveAgain } from "./addresses.ts";
import {
  activateAttempt,
  connectDeadline,
  failAddress,
  findOverdueAttempt,
  mayStagger,
  nextDialDeadline,
  parkAttempt,
  selectAttempt,
  waitOrFail,
} from "./attempts.ts";
import { continueAttempt, prepareFirstBytes } from "./complete-dial.ts";
import { planNegotiation } from "./negotiation.ts";
import { dialThroughSite } from "./site-dial.ts";

export function startDial(context: Context, dial: DialState): void {
  const { connection, route } = dial;
  const { client, listener } = connection;
  connection.phase = dial;
  const conflict = connection.quic && findQuicConflict(route);
  if (conflict) refuseClient(context, connection, "unsupported", conflict);
  else if (route.isIndirect && !context.echoes.admit(dial.handshake))
    refuseClient(context, connection, "loop", "the same request keeps coming back, through a proxy or a NAT");
  else if (prepareFirstBytes(context, dial)) {
    const backends = route.backends[route.listeners.indexOf(listener.name)] ?? [];
    const picks = route.counters.total(BACKEND_PICKS);
    route.counters.add(BACKEND_PICKS, 1);
    dial.backends = orderBackends(route.balance, backends, picks, client.kind === "ip" ? client.ip : "");
    if (dial.backends.length === 0) connection.addDetail("every backend is drained");
    tryNext(context, dial);
  }
}

/** Dials these backends as they are, with no route's rules. */
export function dialBackends(context: Context, dial: DialState, backends: readonly LiveBackend[]): void {
  dial.connection.phase = dial;
  dial.backends = backends;
  tryNext(context, dial);
}

export function onResolved(context: Context, dial: DialState, resolution: Resolution): void {
  if (refuseIfExpired(context, dial)) return;
  applyResolution(dial, resolution);
  tryNext(context, dial);
}

export function onDialEvent(context: Context, dial: DialState, socket: number, events: number): void {
  if (refuseIfExpired(context, dial)) return;
  const attempt = selectAttempt(dial, socket);
  recordReadiness(dial.connection.down, events);
  if (attempt && !continueAttempt(context, dial, attempt)) tryNext(context, dial);
}

export function onDialError(context: Context, dial: DialState, address: SocketAddress, result: number): void {
  if (!waitOrFail(context, dial, address, result)) tryNext(context, dial);
}

export function onDialTimer(context: Context, dial: DialState): void {
  const { connection } = dial;
  if (refuseIfExpired(context, dial)) return;
  const waiter = context.backlogs.find(connection);
  const overdue = findOverdueAttempt(context, dial);
  if (dial.state === "resolving") {
    context.names.cancel(dial);
    onResolved(context, dial, { error: "timed out", ttl: 0 });
  } else if (waiter) {
    closeBackend(context, connection, false);
    if (context.now >= waiter.deadline)
      failAddress(context, dial, waiter.address, "connect_failed", "timed out, with its backlog full");
    else if (connect(context, dial, waiter.address)) return;
    tryNext(context, dial);
  } else if (overdue) {
    selectAttempt(dial, overdue.socket);
    onDialError(context, dial, overdue.address, -ETIMEDOUT);
  } else if (mayStagger(dial)) {
    parkAttempt(dial);
    tryNext(context, dial);
  } else context.timers.set(connection, nextDialDeadline(context, dial));
}

/** At a site, gives up a dial whose order has expired. Returns true if so. */
function refuseIfExpired(context: Context, { connection, handshake, state, backend }: DialState): boolean {
  if (!handshake.servedOrder || context.now < handshake.servedOrder.expiresAt) return false;
  refuseClient(
    context,
    connection,
    state === "resolving" ? "dns_failed" : "connect_failed",
    `${backend?.label}: timed out`,
  );
  return true;
}

/** Goes on until an attempt is under way, DNS must be waited for, or nothing is left to try. */
function tryNext(context: Context, dial: DialState): void {
  const { connection } = dial;
  for (;;) {
    for (let address = dial.untriedAddresses.shift(); address; address = dial.untriedAddresses.shift())
      if (connect(context, dial, address)) return;
    const parked = dial.parkedAttempts.at(-1);
    if (parked) {
      activateAttempt(dial, parked);
      context.timers.set(connection, nextDialDeadline(context, dial));
      return;
    }
    if (resolveAgain(context, dial)) break;

    if (dial.fault !== undefined) context.reporter.dialled(dial, { outcome: "failed", error: dial.fault });
    dial.fault = undefined;
    const backend = dial.backends[dial.nextBackend++];
    if (!backend) {
      const fallback = fallBackToDefault(dial);
      if (fallback) startDial(context, fallback);
      else refuseClient(context, connection, dial.refusal);
      return;
    }
    dial.backend = backend;
    dial.lookup = connection.site = undefined;
    const { site } = backend.destination;
    if (site !== undefined) {
      if (dialThroughSite(context, dial, backend, site, () => tryNext(context, dial))) return;
    } else if (findAddresses(context, dial, backend) === "resolving") break;
  }
  dial.state = "resolving";
  context.timers.set(connection, connectDeadline(dial, context.now));
}

/** Moves the connection to the default route, if no backend's name resolved and its route asks for that. */
function fallBackToDefault(dial: DialState): DialState | undefined {
  const { connection, handshake, route, refusal, captures } = dial;
  const { listener, alpn, client, remote } = connection;
  if (!route.defaultIfUnresolved || refusal !== "dns_failed" || remote || route.via) return undefined;
  const next = handshake.config.table.findDefault(listener.name, alpn);
  if (!next || next === route || next.action !== "forward" || findDenial(next.access, client))
    return undefined;
  route.counters.add(ACTIVE, -1);
  route.counters.add(FAILURES, 1);
  next.counters.add(ACTIVE, 1);
  next.counters.add(CONNECTIONS, 1);
  connection.route = next;
  return Object.assign(new DialState(handshake, next), { refusal, captures });
}

/** Starts an attempt. Returns false if it fails at once. */
function connect(context: Context, dial: DialState, address: SocketAddress): boolean {
  const { connection } = dial;
  const { backlogs } = context;
  if (!checkAddress(context, dial, address)) return false;
  connection.remote = address;
  const isBehind = address.kind === "unix" && backlogs.isBehind(connection, address.path);
  const socket = isBehind ? -EBUSY : openSocket(context, dial, address);
  if (socket < 0) return waitOrFail(context, dial, address, socket);
  const attempt = { socket, address, startedAt: context.now, negotiation: planNegotiation(dial, address) };
  activateAttempt(dial, attempt);
  context.connections.set(socket, connection);
  if (!connection.quic && !continueAttempt(context, dial, attempt)) return false;
  if (connection.phase === dial)
    context.timers.set(connection, backlogs.find(connection)?.deadline ?? nextDialDeadline(context, dial));
  return true;
}

function openSocket(context: Context, dial: DialState, address: SocketAddress): number {
  const { via, source } = dial.route;
  const { quic, config } = dial.handshake;
  const { client } = dial.connection;
  if (quic && address.kind === "ip") return connectQuic(context, quic, address, source);
  if (via?.scheme === "https" && config.bridge)
    return context.sockets.connect({ kind: "ip", ip: "127.0.0.1", port: config.bridge.port }, undefined);
  if (source !== "client") return context.sockets.connect(address, source);
  const isSameFamily =
    client.kind === "ip" && address.kind === "ip" && isIpv6(client.ip) === isIpv6(address.ip);
  return context.sockets.connect(address, isSameFamily ? client : undefined);
}

/** Connects, and sends the client's datagrams so far. Returns the socket, or minus an errno. */
function connectQuic(
  { sockets, datagrams }: Context,
  handshake: QuicHandshake,
  address: IpAddress,
  source?: string,
): number {
  const socket = datagrams.connect(address, source);
  if (socket < 0) return socket;
  for (const { bytes, ecn } of handshake.datagrams) {
    // The refusal of one datagram is reported on sending the next.
    const result = datagrams.send(socket, bytes, undefined, ecn);
    if (result >= 0) continue;
    sockets.close(socket);
    return result;
  }
  sockets.watchListener(socket);
  return socket;
}
