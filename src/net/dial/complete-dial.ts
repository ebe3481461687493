// Takes a new socket through its negotiation and the client's first bytes, to the relay.
import { formatAddress } from "../../address/socket-address.ts";
import { NegotiationError } from "../../protocol/negotiator.ts";
import { BYTES_DOWN, BYTES_UP, CONNECTIONS } from "../../telemetry/traffic/counters.ts";
import { closeParkedAttempts, releaseHandshake } from "../close/close.ts";
import type { Context } from "../context/context.ts";
import { EAGAIN } from "../platform/errno.ts";
import { startRelay } from "../relay/relay.ts";
import { onWriteError } from "../relay/teardown.ts";
import { type DialState, RelayState } from "../state/connection.ts";
import type { DialAttempt } from "../state/dial-attempt.ts";
import { demoteAddress } from "./addresses.ts";
import { failAddress, waitOrFail } from "./dial-failure.ts";
import { continueNegotiation } from "./negotiation.ts";

/** Does what the socket is ready for. Returns false if the attempt has failed, as the functions below do. */
export function continueAttempt(context: Context, dial: DialState, attempt: DialAttempt): boolean {
  const { negotiation, socket, address } = attempt;
  if (!negotiation) return sendFirstBytes(context, dial, attempt);
  if (dial.state !== "negotiating")
    return startNegotiation(context, dial, attempt, negotiation.roundTrip.send);
  try {
    if (!continueNegotiation(context, socket, negotiation)) return true;
  } catch (error) {
    if (!(error instanceof NegotiationError)) throw error;
    failAddress(
      context,
      dial,
      address,
      negotiation.negotiators[0]?.refusal ?? "connect_failed",
      error.message,
    );
    return false;
  }
  // A server that speaks first may have done so already.
  const { down } = dial.connection;
  down.readable = true;
  if (negotiation.received.length > 0) down.pending = negotiation.received;
  context.countBytes(dial.connection, down, negotiation.received.length);
  return sendFirstBytes(context, dial, attempt);
}

function startNegotiation(
  context: Context,
  dial: DialState,
  attempt: DialAttempt,
  message: Uint8Array,
): boolean {
  const written = context.sockets.write(attempt.socket, message, message.length, false);
  if (written < 0) return written === -EAGAIN || waitOrFail(context, dial, attempt.address, written);
  dial.state = "negotiating";
  // The other addresses are dialled anew if this negotiation fails.
  dial.untriedAddresses.unshift(...dial.parkedAttempts.map(({ address }) => address));
  closeParkedAttempts(context, dial);
  context.backlogs.leave(dial.connection, context.now);
  context.sockets.watch(attempt.socket);
  return true;
}

/** The first write to a socket also tells whether it has connected. */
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
  const { connection, backend, proxyTarget } = dial;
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
