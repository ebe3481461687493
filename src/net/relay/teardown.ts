// Ends a relay so that each side gets the bytes and the ending that the other side sent. A reset would destroy
// the bytes that are still in the kernel, so closing waits for them.
import type { CloseReason } from "../../model/close-reason.ts";
import { closeConnection, dropUnwritten } from "../close/close.ts";
import type { Context } from "../context/context.ts";
import { EAGAIN, EPIPE } from "../platform/errno.ts";
import type { Connection, RelayState } from "../state/connection.ts";
import { type Direction, NO_SOCKET } from "../state/direction.ts";

/** This much fits in any peer's first window, so the kernel sends it as soon as it is written. */
const SENT_AT_ONCE = 4096;
const MIN_POLL_MS = 5;
const MAX_POLL_MS = 1000;

/** Passes a half-close on, once the source has ended and all that it sent is written. */
export function endDirection(context: Context, relay: RelayState, direction: Direction): void {
  if (direction.aborted) {
    onSourceFailure(context, relay, direction);
    return;
  }
  markDone(context, direction);
  // If the sockets are about to be closed, that sends the FIN too.
  if (!relay.connection.opposite(direction).done || !isBrief(relay)) context.sockets.shutdown(direction.to);
}

/** Handles a failed read, once all that the source sent before is written. */
export function onSourceFailure(context: Context, relay: RelayState, direction: Direction): void {
  markDone(context, direction);
  onReceiverFailure(context, relay, relay.connection.opposite(direction));
}

export function onWriteError(context: Context, relay: RelayState, direction: Direction, error: number): void {
  // A socket reports its error once, and then reads as if it had ended. EPIPE means that it did end first.
  const opposite = relay.connection.opposite(direction);
  opposite.aborted ||= error !== -EPIPE && (!opposite.ended || opposite.mustDrain);
  onReceiverFailure(context, relay, direction);
}

/** Stops writing to a peer that has failed. What that peer sent before is still delivered. */
export function onReceiverFailure(context: Context, relay: RelayState, direction: Direction): void {
  const opposite = relay.connection.opposite(direction);
  if (opposite.failed) return;
  opposite.failed = opposite.readable = opposite.mustDrain = true;
  opposite.discarding = false;
  scheduleReset(context, relay, direction === relay.connection.up ? "backend_reset" : "client_reset");
  startDiscarding(context, direction);
}

/** Stops relaying. Both sides are reset once they have what was written to them. */
export function abortRelay(context: Context, relay: RelayState, reason: CloseReason, why: string): void {
  relay.connection.addDetail(why);
  scheduleReset(context, relay, reason);
  startDiscarding(context, relay.connection.up);
  startDiscarding(context, relay.connection.down);
}

/** Passes nothing more on. The source is still read, since a peer that is blocked on sending may never read. */
export function startDiscarding(context: Context, direction: Direction): void {
  dropUnwritten(context, direction);
  markDone(context, direction);
  direction.discarding = !direction.failed;
}

export function discardInput(context: Context, relay: RelayState, direction: Direction): void {
  const count = context.sockets.read(direction.from, context.sockets.buffer.length);
  if (count > 0) context.enqueue(relay);
  else if (count === -EAGAIN) direction.readable = false;
  else if (count === 0) direction.discarding = false;
  else onSourceFailure(context, relay, direction);
}

/** Call this once both directions are done. */
export function closeWhenDelivered(context: Context, relay: RelayState): void {
  const { up, down } = relay.connection;
  const mustWait = !isBrief(relay) && (isAtRisk(context, relay, up) || isAtRisk(context, relay, down));
  if (mustWait) pollDelivery(context, relay.connection);
  else closeConnection(context, relay.connection, relay.resetReason ?? "closed");
}

/** No event says that the kernel's queue is empty, so the timer polls it, less often the longer nothing moves. */
export function pollDelivery({ now, timers }: Context, connection: Connection): void {
  const delay = Math.min(MAX_POLL_MS, Math.max(MIN_POLL_MS, (now - connection.activeAt) / 4));
  timers.setAtLatest(connection, now + delay);
}

export function hasReceiver(connection: Connection, direction: Direction): boolean {
  return direction.to !== NO_SOCKET && !connection.opposite(direction).failed;
}

/** Whether closing now could cost the receiver some bytes, or make the log claim bytes that never left. */
function isAtRisk({ sockets }: Context, relay: RelayState, direction: Direction): boolean {
  const { connection, resetReason } = relay;
  if (!hasReceiver(connection, direction)) return false;
  // After a clean close the kernel goes on resending, unless more input makes it reset the connection.
  const mayReset = resetReason !== undefined || connection.opposite(direction).discarding;
  return (mayReset ? sockets.unacknowledged(direction.to) : sockets.unsent(direction.to)) > 0;
}

/** Whether the connection is clean, and has carried so little that the kernel need not be asked. */
function isBrief({ connection: { up, down }, resetReason }: RelayState): boolean {
  return !resetReason && !up.discarding && up.bytes <= SENT_AT_ONCE && down.bytes <= SENT_AT_ONCE;
}

function markDone({ batching }: Context, direction: Direction): void {
  direction.done = true;
  direction.slotAt = undefined;
  batching?.makePrompt(direction);
}

function scheduleReset(context: Context, relay: RelayState, reason: CloseReason): void {
  relay.resetReason ??= reason;
  // The shorter idle timeout starts now.
  relay.connection.activeAt = context.now;
  context.timers.set(relay.connection, context.now);
  context.enqueue(relay);
}
