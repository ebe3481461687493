// Takes a new socket through its negotiation and the client's first bytes, to the relay.
import { formatAddress } from "../../address/socket-address.ts";
import { malformed } from "../../protocol/bytes.ts";
import { createRequestStream } from "../../protocol/http/request-stream.ts";
import { NegotiationError } from "../../protocol/negotiator.ts";
import { encodeProxyHeader } from "../../protocol/proxy-header.ts";
import { BYTES_DOWN, BYTES_UP, CONNECTIONS } from "../../telemetry/traffic/counters.ts";
import { closeParkedAttempts, releaseHandshake } from "../close/close.ts";
import { answerOrder, refuseClient } from "../close/refuse.ts";
import type { Context } from "../context/context.ts";
import { EAGAIN } from "../platform/errno.ts";
import { followHttp } from "../relay/inspection.ts";
import { startRelay } from "../relay/relay.ts";
import { onWriteError } from "../relay/teardown.ts";
import { type DialState, RelayState } from "../state/connection.ts";
import type { DialAttempt } from "../state/dial-attempt.ts";
import { demoteAddress } from "./addresses.ts";
import { failAddress, waitOrFail } from "./attempts.ts";
import { continueNegotiation } from "./negotiation.ts";

/** Does what the socket is ready for. Returns false if the attempt has failed. */
export function continueAttempt(context: Context, dial: DialState, attempt: DialAttempt): boolean {
  const { negotiation, socket, address } = attempt;
  if (!negotiation) return sendFirstBytes(context, dial, attempt);
  if (dial.state !== "negotiating") {
    const { send } = negotiation.roundTrip;
    const written = context.sockets.write(socket, send, send.length, false);
    if (written < 0) return written === -EAGAIN || waitOrFail(context, dial, address, written);
    startNegotiating(context, dial, socket);
    return true;
  }
  try {
    if (!continueNegotiation(context, socket, negotiation)) return true;
  } catch (error) {
    if (!(error instanceof NegotiationError)) throw error;
    const refusal = negotiation.negotiators[0]?.refusal ?? "connect_failed";
    failAddress(context, dial, address, refusal, error.message);
    return false;
  }
  // A server that speaks first may have done so already.
  const { down } = dial.connection;
  down.readable = true;
  if (negotiation.received.length > 0) down.pending = negotiation.received;
  context.countBytes(dial.connection, down, negotiation.received.length);
  return sendFirstBytes(context, dial, attempt);
}

function startNegotiating(context: Context, dial: DialState, socket: number): void {
  dial.state = "negotiating";
  // The other addresses are dialled anew if this negotiation fails.
  dial.untriedAddresses.unshift(...dial.parkedAttempts.map(({ address }) => address));
  closeParkedAttempts(context, dial);
  context.backlogs.leave(dial.connection, context.now);
  context.sockets.watch(socket);
}

/** The first write also tells whether the socket has connected. Returns false if it has failed. */
function sendFirstBytes(context: Context, dial: DialState, attempt: DialAttempt): boolean {
  const { handshake, firstBytes } = dial;
  const { up } = dial.connection;
  const bytes = firstBytes ?? handshake.bytes;
  const length = firstBytes?.length ?? handshake.length;
  const written = context.sockets.write(attempt.socket, bytes, length, false);
  if (written === -EAGAIN && dial.state === "connecting") return true;
  const hasFailed = written < 0 && written !== -EAGAIN;
  if (hasFailed && !readEarlyReply(context, dial)) return waitOrFail(context, dial, attempt.address, written);
  if (hasFailed) up.bytes = 0;
  else if (written < length) {
    up.pending = new Uint8Array(bytes.subarray(Math.max(0, written), length));
    up.writable = false;
  }
  const relay = completeDial(context, dial, attempt);
  if (hasFailed) onWriteError(context, relay, up, written);
  startRelay(context, relay);
  return true;
}

/** A quick backend may have answered and closed before the first write. Returns false if it sent nothing. */
function readEarlyReply(context: Context, { connection }: DialState): boolean {
  const { sockets } = context;
  const { down } = connection;
  if (down.pending) return true;
  const count = sockets.read(down.from, sockets.buffer.length);
  if (count <= 0) return false;
  down.pending = new Uint8Array(sockets.buffer.subarray(0, count));
  context.countBytes(connection, down, count);
  return true;
}

/** Moves a connection whose backend has answered to the relay phase, which the caller then starts. */
export function completeDial(context: Context, dial: DialState, winner: DialAttempt): RelayState {
  const { connection, backend, proxyTarget, handshake } = dial;
  if (handshake.servedOrder) {
    const reply = answerOrder(handshake.servedOrder, { type: "connected" });
    context.sockets.write(connection.down.to, reply, reply.length, false);
  }
  for (const { address, startedAt } of dial.parkedAttempts) {
    if (startedAt > winner.startedAt) continue;
    connection.addDetail(`${formatAddress(address)}: no answer in time`);
    demoteAddress(context, dial, address);
  }
  context.reporter.dialled(dial, { outcome: "passed", latency: context.now - winner.startedAt });
  // Logs show the backend, not the proxy on the way to it.
  if (proxyTarget) connection.remote = { kind: "ip", ip: proxyTarget.host, port: proxyTarget.port };
  backend?.counters.add(CONNECTIONS, 1);
  backend?.counters.add(BYTES_UP, connection.up.bytes);
  backend?.counters.add(BYTES_DOWN, connection.down.bytes);
  context.reporter.forwarded(connection);
  releaseHandshake(context, connection);
  connection.phase = new RelayState(connection, backend, dial.proxyHeader?.length, dial.http);
  return connection.phase;
}

/** Adds the route's PROXY header and X-Forwarded-For to the client's bytes. Returns false if it refuses the client. */
export function prepareFirstBytes(context: Context, dial: DialState): boolean {
  const { connection, handshake, route } = dial;
  if (mustFollowHttp(dial) && !startFollowingHttp(context, dial)) return false;
  if (!route.proxyProtocol) return true;
  const { client } = connection;
  connection.local ??= context.sockets.localAddress(connection.up.from);
  dial.proxyHeader = encodeProxyHeader(route.proxyProtocol, { client, local: connection.local });
  // A Postgres server gets the header earlier, with the request for TLS.
  if (handshake.postgres === "negotiated") return true;
  const bytes = dial.firstBytes ?? handshake.bytes.subarray(0, handshake.length);
  dial.firstBytes = Buffer.concat([dial.proxyHeader, bytes]);
  return true;
}

function mustFollowHttp({ connection: { listener }, route, handshake }: DialState): boolean {
  if (listener.protocol !== "http") return false;
  return route.forwardedFor !== undefined || !(listener.firstRequestOnly || handshake.unreadable);
}

function startFollowingHttp(context: Context, dial: DialState): boolean {
  const { connection, handshake, route } = dial;
  const { client, up } = connection;
  const http = createRequestStream(
    route.forwardedFor && {
      client: client.kind === "ip" ? client.ip : "unknown",
      append: route.forwardedFor === "append",
    },
  );
  const passed = followHttp(context, connection, http, up, handshake.bytes.subarray(0, handshake.length));
  // Routing the first request again would only bring it back here.
  const isUnclear = http.first && http.stall?.status === "elsewhere";
  const stall = isUnclear ? malformed("the request's host is unclear") : http.stall;
  if (stall && "why" in stall) {
    refuseClient(context, connection, stall.status, stall.why);
    return false;
  }
  dial.http = http;
  // The bytes are copied, since they may lie in the worker's shared buffer.
  dial.firstBytes = Buffer.from(passed);
  up.bytes = handshake.length - http.held.length;
  return true;
}
