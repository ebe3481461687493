// How a relayed connection ends. Each side is to get the bytes and the ending that the other side sent.
// Bytes given to the kernel have not arrived yet, and a reset would destroy them, so closing waits for them.
import type { CloseReason } from "../../model/close-reason.ts";
import { dropUnwritten, finish, note } from "../close/close.ts";
import { type Context, enqueue } from "../context/context.ts";
import { EAGAIN, EPIPE } from "../platform/errno.ts";
import { type Connection, type Flow, hasReceiver, reverseOf } from "../state/connection.ts";

/** This much fits in any peer's first window, so the kernel sends it as soon as it is written. */
const SENT_AT_ONCE = 4096;
const MIN_POLL_MS = 5;
const MAX_POLL_MS = 1000;

/** The source has reached its end, and all that it sent is written. Passes the half-close on. */
export function endFlow(context: Context, connection: Connection, flow: Flow): void {
  if (flow.aborted) {
    onSourceFailure(context, connection, flow);
    return;
  }
  markDone(context, flow);
  // If the sockets are about to be closed, that sends the FIN too.
  if (!reverseOf(connection, flow).done || !isBrief(connection)) context.sockets.shutdown(flow.to);
}

/** Reading from the flow's source has failed, and all that it sent before is written. */
export function onSourceFailure(context: Context, connection: Connection, flow: Flow): void {
  markDone(context, flow);
  onReceiverFailure(context, connection, reverseOf(connection, flow));
}

/** Writing to the flow's receiver has given the error `result`. */
export function onWriteError(context: Context, connection: Connection, flow: Flow, result: number): void {
  // A socket reports its error once, and then reads as if it had ended. EPIPE means that it did end first.
  const reverse = reverseOf(connection, flow);
  reverse.aborted ||= result !== -EPIPE && (!reverse.ended || reverse.unsure);
  onReceiverFailure(context, connection, flow);
}

/** The flow's receiver has failed. What that peer sent before is still delivered. */
export function onReceiverFailure(context: Context, connection: Connection, flow: Flow): void {
  const reverse = reverseOf(connection, flow);
  if (reverse.failed) return;
  reverse.failed = reverse.readable = reverse.unsure = true;
  reverse.discarding = false;
  markBroken(context, connection, flow === connection.up ? "backend_reset" : "client_reset");
  discardFlow(context, flow);
}

/** Stops relaying. Both sides are reset once they have what was written to them. */
export function cutOff(context: Context, connection: Connection, reason: CloseReason, why: string): void {
  note(connection, why);
  markBroken(context, connection, reason);
  discardFlow(context, connection.up);
  discardFlow(context, connection.down);
}

/** Passes nothing more on. The source is still read, since a peer that cannot send may never get to reading. */
export function discardFlow(context: Context, flow: Flow): void {
  dropUnwritten(context, flow);
  markDone(context, flow);
  flow.discarding = !flow.failed;
}

/** Reads once from a flow that is `discarding`. */
export function discardInput(context: Context, connection: Connection, flow: Flow): void {
  const { sockets } = context;
  const count = sockets.read(flow.from, sockets.buffer.length);
  if (count > 0) enqueue(context, connection);
  else if (count === -EAGAIN) flow.readable = false;
  else if (count === 0) flow.discarding = false;
  else onSourceFailure(context, connection, flow);
}

/** For a connection whose flows are both done. */
export function closeWhenDelivered(context: Context, connection: Connection): void {
  const { up, down } = connection;
  if (isBrief(connection) || !(isAtRisk(context, connection, up) || isAtRisk(context, connection, down)))
    finish(context, connection, connection.broken ?? "closed");
  else pollDelivery(context, connection);
}

/** No event says that the kernel's queue is empty, so a timer looks, less often the longer nothing moves. */
export function pollDelivery({ now, timers }: Context, connection: Connection): void {
  const delay = Math.min(MAX_POLL_MS, Math.max(MIN_POLL_MS, (now - connection.activeAt) / 4));
  timers.setAtLatest(connection, now + delay);
}

/** Whether closing now could cost the flow's receiver some bytes, or make the log claim bytes that never left. */
function isAtRisk({ sockets }: Context, connection: Connection, flow: Flow): boolean {
  if (!hasReceiver(connection, flow)) return false;
  // After a clean close the kernel goes on resending, unless more input makes it reset the connection.
  const mayReset = connection.broken !== undefined || reverseOf(connection, flow).discarding;
  return (mayReset ? sockets.unacknowledged(flow.to) : sockets.unsent(flow.to)) > 0;
}

/** A clean connection that has carried so little that the kernel need not be asked. */
function isBrief({ up, down, broken }: Connection): boolean {
  return !broken && !up.discarding && up.bytes <= SENT_AT_ONCE && down.bytes <= SENT_AT_ONCE;
}

function markDone({ batching }: Context, flow: Flow): void {
  flow.done = true;
  flow.turnAt = undefined;
  batching?.stop(flow);
}

/** A broken connection has a shorter timeout, which starts now. */
function markBroken(context: Context, connection: Connection, reason: CloseReason): void {
  connection.broken ??= reason;
  connection.activeAt = context.now;
  context.timers.set(connection, context.now);
  enqueue(context, connection);
}
