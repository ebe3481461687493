// Dials a backend through a site, and then relays as for any other.
import type { IpAddress } from "../../address/socket-address.ts";
import { startsTls } from "../../protocol/client-hello.ts";
import { NO_QUIC_TO_SITE } from "../../routing/dial-refusal.ts";
import { FAILURES } from "../../telemetry/traffic/counters.ts";
import { closeAfterBug } from "../close/close.ts";
import { refuseClient } from "../close/refuse.ts";
import type { Context } from "../context/context.ts";
import { Order, type OrderFailure, type OrderRequest } from "../orders/order.ts";
import type { OrderCopy } from "../orders/order-copy.ts";
import { EAGAIN } from "../platform/errno.ts";
import { READABLE } from "../platform/sockets.ts";
import { followHttp, revealsProxyHeader, UNTRUSTED_HEADER } from "../relay/inspection.ts";
import { recordReadiness, startRelay } from "../relay/relay.ts";
import type { DialState } from "../state/connection.ts";
import type { DialAttempt } from "../state/dial-attempt.ts";
import type { LiveBackend } from "../state/live-config.ts";
import { findRemoteTarget } from "./addresses.ts";
import { activateAttempt, nextDialDeadline } from "./attempts.ts";
import { completeDial, continueAttempt } from "./complete-dial.ts";
import { planNegotiation } from "./negotiation.ts";

/** Up to this many of a client's bytes go to the site before it has answered. It is about one initial window. */
const MAX_EARLY_BYTES = 16 * 1024;

/** Returns false if the site cannot be asked. Otherwise `tryNext` is called if the order fails, possibly at once. */
export function dialThroughSite(
  context: Context,
  dial: DialState,
  backend: LiveBackend,
  siteName: string,
  tryNext: () => void,
): boolean {
  const { connection, handshake } = dial;
  const site = context.sites.findByName(siteName);
  connection.site = siteName;
  if (connection.quic) dial.recordFailure(NO_QUIC_TO_SITE.refusal, NO_QUIC_TO_SITE.why);
  else if (!site) dial.recordFailure("site_unavailable", `site ${siteName} has been removed`);
  const target = site && !connection.quic && findRemoteTarget(context, dial, backend);
  if (!target) return false;

  // Other sockets are read into the worker's shared buffer before the order is done with these bytes.
  if (handshake.bytes === context.sockets.buffer) context.buffers.resize(handshake, handshake.length);
  const address: IpAddress = { kind: "ip", ip: target.host, port: target.port };
  const attempt = { address, startedAt: context.now, negotiation: planNegotiation(dial, address) };
  const guarded =
    <Argument>(step: (argument: Argument) => void) =>
    (argument: Argument): void => {
      dial.sentOrder = undefined;
      try {
        step(argument);
      } catch (error) {
        closeAfterBug(context, connection, error);
      }
    };
  const order = new Order(context, site, describeRequest(dial, address), handshake.config.timeouts.connect, {
    firstBytes: () =>
      attempt.negotiation ? Buffer.from(attempt.negotiation.roundTrip.send) : bytesForBackend(dial),
    isRepeatable: () => isRepeatable(dial),
    onConnected: guarded((copy: OrderCopy) => {
      if (!takeOverSpare(context, dial, { ...attempt, socket: copy.spare.socket }, copy)) tryNext();
    }),
    onFailed: guarded((failure: OrderFailure) => {
      recordOrderFailure(dial, failure);
      tryNext();
    }),
  });
  connection.remote = address;
  dial.state = "ordering";
  dial.sentOrder = order;
  context.timers.cancel(connection);
  order.start();
  readEarlyBytes(context, dial);
  return true;
}

/** Passes on what the client sends while the site is dialling, so that it loses no round trip. */
export function readEarlyBytes(context: Context, dial: DialState): void {
  const { sockets, buffers } = context;
  const { connection, handshake, http, sentOrder } = dial;
  const { up } = connection;
  const room = MAX_EARLY_BYTES - handshake.length;
  if (!sentOrder || !up.readable || up.mustDrain || room <= 0 || http?.stall) return;
  const count = sockets.read(up.from, room);
  // The socket stays marked as readable, so the relay finds its end or its failure.
  if (count < 0 && count !== -EAGAIN) up.aborted = true;
  if (count <= 0) return;

  const bytes = sockets.buffer.subarray(0, count);
  if (connection.proxyPrefix !== undefined && revealsProxyHeader(connection, bytes, count)) {
    refuseClient(context, connection, "bad_proxy_header", UNTRUSTED_HEADER);
    return;
  }
  buffers.append(handshake, bytes);
  const heldBefore = http?.held.length ?? 0;
  const passed = http ? followHttp(context, connection, http, up, bytes) : bytes;
  context.countBytes(connection, up, count + heldBefore - (http?.held.length ?? 0));
  if (dial.firstBytes) dial.firstBytes = Buffer.concat([dial.firstBytes, passed]);
  sentOrder.sendMoreBytes();
}

function describeRequest(
  { connection: { client, name, listener } }: DialState,
  backend: IpAddress,
): OrderRequest {
  return {
    host: backend.ip,
    port: backend.port,
    clientIp: client.kind === "ip" ? client.ip : "",
    clientPort: client.kind === "ip" ? client.port : 0,
    serverName: name ?? "",
    listenerPort: listener.address.kind === "ip" ? listener.address.port : 0,
    isProbe: false,
  };
}

function bytesForBackend({ firstBytes, handshake }: DialState): Buffer {
  return firstBytes ?? handshake.bytes.subarray(0, handshake.length);
}

/** A TLS hello starts nothing by itself, and GET and HEAD are safe methods (RFC 9110, section 9.2.1). */
function isRepeatable({ handshake: { bytes, length }, connection }: DialState): boolean {
  if (length === 0 || startsTls(bytes, length)) return true;
  return (
    connection.listener.protocol === "http" &&
    /^(?:GET|HEAD) /.test(bytes.toString("latin1", 0, "HEAD ".length))
  );
}

function recordOrderFailure(dial: DialState, { refusal, why, mayHaveDelivered }: OrderFailure): void {
  dial.recordFailure(refusal, why);
  if (mayHaveDelivered && !isRepeatable(dial)) dial.nextBackend = dial.backends.length;
  if (refusal === "overloaded" || refusal === "denied" || refusal === "limited") return;
  dial.backend?.counters.add(FAILURES, 1);
  dial.fault = why;
}

/** Makes the spare the connection's socket to its backend. Returns false if a negotiation then fails at once. */
function takeOverSpare(context: Context, dial: DialState, attempt: DialAttempt, copy: OrderCopy): boolean {
  const { connection } = dial;
  const { up, down } = connection;
  activateAttempt(dial, attempt);
  context.connections.set(attempt.socket, connection);
  recordReadiness(down, copy.events | READABLE);
  if (attempt.negotiation) {
    attempt.negotiation.received = copy.received;
    dial.state = "negotiating";
    context.timers.set(connection, nextDialDeadline(context, dial));
    return continueAttempt(context, dial, attempt);
  }

  const unsent = bytesForBackend(dial).subarray(copy.sentBytes);
  if (unsent.length > 0) up.pending = unsent;
  if (copy.received.length > 0)
    down.pending = dial.http
      ? followHttp(context, connection, dial.http, down, copy.received)
      : copy.received;
  context.countBytes(connection, down, copy.received.length);
  down.aborted = copy.hasFailed;
  const relay = completeDial(context, dial, attempt);
  startRelay(context, relay);
  // No event has brought the connection here, so nothing else would look at a request that is held back.
  if (relay.http?.stall) context.enqueue(relay);
  return true;
}
