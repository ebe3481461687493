// Reaches a backend: each address of each of the route's backends in turn, until one answers.

import { isIpv6 } from "../address/ip.ts";
import { isLocalIp } from "../address/local-ips.ts";
import { formatAddress, type SocketAddress } from "../address/socket-address.ts";
import type { Resolution } from "../dns/resolver.ts";
import type { Refusal } from "../protocol/close-reason.ts";
import { encodeProxyHeader } from "../protocol/proxy-header.ts";
import { mayDial } from "../routing/access.ts";
import { orderBackends } from "../routing/balance.ts";
import { type Destination, expandTemplate } from "../routing/destination.ts";
import { findLoop } from "../routing/loop-guard.ts";
import { ACTIVE, BYTES_UP, CONNECTIONS, FAILURES } from "../telemetry/counters.ts";
import { describeErrorCode } from "../text/errors.ts";
import { closeBackend, endOpening, note, refuse } from "./close.ts";
import type { Connection, Opening } from "./connection.ts";
import type { Context } from "./context.ts";
import { EAGAIN, ETIMEDOUT, errorCode, isExhaustion } from "./errno.ts";
import type { LiveBackend, LiveRoute } from "./live-plan.ts";
import { noteReadable, startRelay } from "./relay.ts";

/** A connection that has a route and no backend yet. */
export type Dialling = Connection & { opening: Opening; route: LiveRoute };

export function dial(context: Context, connection: Dialling): void {
  const { opening, route, client } = connection;
  if (route.proxyProtocol) {
    const local = opening.local ?? context.sockets.localAddress(connection.up.from);
    const header = encodeProxyHeader(route.proxyProtocol, { client, local });
    opening.bytes = Buffer.concat([header, opening.bytes.subarray(0, opening.length)]);
    opening.length = opening.bytes.length;
  }
  const backends = route.backends[route.listeners.indexOf(connection.listener.name)] as LiveBackend[];
  const turn = route.counters.total(CONNECTIONS) - 1;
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
  if (!sendOpening(context, connection)) advance(context, connection);
}

export function onDialTimer(context: Context, connection: Dialling): void {
  if (connection.state === "resolving") {
    context.names.cancel(connection);
    takeResolution(connection, { error: "timed out", ttl: 0 });
  } else failAddress(context, connection, -ETIMEDOUT);
  advance(context, connection);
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
    const backend = opening.backends[opening.nextBackend++];
    if (!backend) {
      refuse(context, connection, opening.refusal);
      return;
    }
    connection.backend = backend;
    if (!findAddresses(context, connection, backend.destination)) {
      connection.state = "resolving";
      context.timers.set(connection, context.now + opening.plan.timeouts.connect);
      return;
    }
  }
}

/** False if they must be waited for. */
function findAddresses(context: Context, connection: Dialling, written: Destination): boolean {
  const { opening } = connection;
  const chosen = written.kind === "template";
  const destination = chosen ? expandTemplate(written, connection.name ?? "", opening.captures) : written;
  opening.query = undefined;
  if (!destination)
    fail(connection, "destination_denied", `${connection.backend?.label} gives no host name here`);
  else if (destination.kind !== "hostname") opening.addresses.push(destination);
  else {
    opening.query = { hostname: destination.hostname, search: !chosen };
    const resolution = context.names.resolve(opening.query, connection, context.now);
    if (!resolution) return false;
    takeResolution(connection, resolution);
  }
  return true;
}

function takeResolution(connection: Dialling, resolution: Resolution): void {
  const { opening, backend } = connection;
  if ("ips" in resolution) {
    const { port } = (backend as LiveBackend).destination as Destination & { port: number };
    opening.addresses = resolution.ips.map((ip) => ({ kind: "ip", ip, port }));
  } else {
    backend?.counters.add(FAILURES, 1);
    fail(connection, "dns_failed", `${opening.query?.hostname}: ${resolution.error}`);
  }
}

/** False if this address has already failed. */
function connect(context: Context, connection: Dialling, address: SocketAddress): boolean {
  if (!mayConnect(context, connection, address)) return false;
  connection.remote = address;
  const socket = context.sockets.connect(address, connection.route.source);
  if (socket < 0) {
    failAddress(context, connection, socket);
    return false;
  }
  const { up, down } = connection;
  down.from = socket;
  up.to = socket;
  down.readable = down.ended = down.unsure = false;
  connection.state = "connecting";
  connection.backend?.counters.add(ACTIVE, 1);
  context.connections.set(socket, connection);
  context.timers.set(connection, context.now + connection.opening.plan.timeouts.connect);
  return sendOpening(context, connection);
}

function mayConnect(context: Context, connection: Dialling, address: SocketAddress): boolean {
  const { route, backend } = connection;
  const loop = findLoop(context.plan.listeners, address, isLocalIp);
  if (loop) {
    return fail(connection, "loop", `${formatAddress(address)} is this router's own listener ${loop.name}`);
  }
  if (address.kind === "unix") return true;
  if (backend?.destination.kind === "template" && !mayDial(address, route.allowDestinations)) {
    return fail(
      connection,
      "destination_denied",
      `${address.ip} is neither public nor in allow_destinations`,
    );
  }
  if (route.source !== undefined && isIpv6(route.source) !== isIpv6(address.ip)) {
    return fail(connection, "connect_failed", `${address.ip} cannot be reached from source ${route.source}`);
  }
  return true;
}

/** The write is also how a dial's outcome is learned. False if the dial has failed. */
function sendOpening(context: Context, connection: Dialling): boolean {
  const { bytes, length } = connection.opening;
  const { up } = connection;
  const written = context.sockets.write(up.to, bytes, length, false);
  if (written === -EAGAIN) return true;
  if (written < 0) {
    failAddress(context, connection, written);
    return false;
  }
  if (written < length) {
    up.pending = new Uint8Array(bytes.subarray(written, length));
    up.writable = false;
  }
  connection.backend?.counters.add(CONNECTIONS, 1);
  connection.backend?.counters.add(BYTES_UP, up.bytes);
  context.reporter.forwarded(connection);
  endOpening(context, connection);
  startRelay(context, connection);
  return true;
}

function failAddress(context: Context, connection: Dialling, result: number): void {
  const address = connection.remote as SocketAddress;
  const { query } = connection.opening;
  const detail = `${formatAddress(address)}: ${describeErrorCode(errorCode(result))}`;
  closeBackend(context, connection, false);
  if (isExhaustion(result)) {
    fail(connection, "overloaded", detail);
    return;
  }
  connection.backend?.counters.add(FAILURES, 1);
  if (query && address.kind === "ip") context.names.demote(query, address.ip);
  fail(connection, "connect_failed", detail);
}

function fail(connection: Dialling, refusal: Refusal, detail: string): false {
  connection.opening.refusal = refusal;
  note(connection, detail);
  return false;
}
