// Staggered dials (RFC 8305, section 5): while one address of a backend is slow to answer, the next is tried too.
// One attempt is active and the others are parked. Over TCP, only the first to connect is sent anything.

import { formatAddress, type SocketAddress } from "../../address/socket-address.ts";
import type { Refusal } from "../../model/close-reason.ts";
import { hasPortRange } from "../../routing/destination.ts";
import { ACTIVE, FAILURES } from "../../telemetry/traffic/counters.ts";
import { closeBackend } from "../close/close.ts";
import type { Context } from "../context/context.ts";
import { describeErrno, EBUSY, ECONNREFUSED, EPERM, isOutOfResources } from "../platform/errno.ts";
import type { DialState } from "../state/connection.ts";
import type { DialAttempt } from "../state/dial-attempt.ts";
import { NO_SOCKET } from "../state/direction.ts";
import { demoteAddress } from "./addresses.ts";

const STAGGER_MS = 250;
/** Each attempt takes a socket. */
const MAX_ATTEMPTS = 8;

/** Keeps the active attempt going in the background, so that another can take its place. */
export function parkAttempt(dial: DialState): void {
  const { up, down } = dial.connection;
  if (down.from === NO_SOCKET || !dial.attempt) return;
  dial.parkedAttempts = [...dial.parkedAttempts, dial.attempt];
  down.from = up.to = NO_SOCKET;
  dial.backend?.counters.add(ACTIVE, -1);
}

export function activateAttempt(dial: DialState, attempt: DialAttempt): void {
  const { up, down } = dial.connection;
  parkAttempt(dial);
  if (dial.parkedAttempts.length > 0)
    dial.parkedAttempts = dial.parkedAttempts.filter((other) => other !== attempt);
  dial.attempt = attempt;
  dial.state = "connecting";
  dial.connection.remote = attempt.address;
  dial.backend?.counters.add(ACTIVE, 1);
  down.from = up.to = attempt.socket;
  down.readable = down.ended = down.mustDrain = false;
}

/** Returns the attempt that has this socket, after activating it if it was parked. */
export function selectAttempt(dial: DialState, socket: number): DialAttempt | undefined {
  if (socket === dial.connection.down.from) return dial.attempt;
  const parked = dial.parkedAttempts.find((attempt) => attempt.socket === socket);
  if (parked) activateAttempt(dial, parked);
  return parked;
}

export function findOverdueAttempt({ now }: Context, dial: DialState): DialAttempt | undefined {
  const timeout = dial.handshake.config.timeouts.connect;
  const attempts = [...dial.parkedAttempts, dial.attempt];
  return attempts.find((attempt) => attempt && attempt.startedAt + timeout <= now);
}

export function mayStagger({ state, untriedAddresses, parkedAttempts }: DialState): boolean {
  return state === "connecting" && untriedAddresses.length > 0 && parkedAttempts.length + 1 < MAX_ATTEMPTS;
}

/** Returns when a lookup or an attempt that began at `startedAt` is given up. */
export function connectDeadline({ handshake }: DialState, startedAt: number): number {
  return Math.min(
    startedAt + handshake.config.timeouts.connect,
    handshake.servedOrder?.expiresAt ?? Infinity,
  );
}

export function nextDialDeadline({ now }: Context, dial: DialState): number {
  let oldest = dial.attempt?.startedAt ?? now;
  for (const { startedAt } of dial.parkedAttempts) oldest = Math.min(oldest, startedAt);
  const deadline = connectDeadline(dial, oldest);
  return mayStagger(dial) ? Math.min(deadline, now + STAGGER_MS) : deadline;
}

/** Handles an attempt's errno. Returns true if the address is only busy, and is being waited for. */
export function waitOrFail(
  context: Context,
  dial: DialState,
  address: SocketAddress,
  result: number,
): boolean {
  const { connection, route, backend } = dial;
  if (result === -EBUSY && address.kind === "unix") {
    closeBackend(context, connection, false);
    dial.state = "connecting";
    context.backlogs.wait(connection, address, context.now, dial.handshake.config.timeouts.connect);
    return true;
  }
  const hint =
    result === -EPERM && route.source === "client"
      ? " (source: client needs root or CAP_NET_RAW at start)"
      : "";
  const refusal = isOutOfResources(result) ? "overloaded" : route.via ? "proxy_failed" : "connect_failed";
  failAddress(context, dial, address, refusal, describeErrno(result) + hint);
  // Most ports of a range are closed most of the time.
  if (result === -ECONNREFUSED && backend && hasPortRange(backend.destination)) dial.fault = undefined;
  return false;
}

/** Gives up the current attempt. It counts against the backend unless the router itself is overloaded. */
export function failAddress(
  context: Context,
  dial: DialState,
  address: SocketAddress,
  refusal: Refusal,
  why: string,
): void {
  closeBackend(context, dial.connection, false);
  context.backlogs.leave(dial.connection, context.now);
  if (refusal !== "overloaded") {
    dial.backend?.counters.add(FAILURES, 1);
    dial.fault = why;
    demoteAddress(context, dial, address);
  }
  const prefix = refusal === "proxy_failed" ? "proxy " : "";
  dial.recordFailure(refusal, `${prefix}${formatAddress(address)}: ${why}`);
}
