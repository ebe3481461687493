// A long one-way stream is read in large pieces: the kernel is told not to wake the worker for less.
// That halves its cost. A timer bounds the wait, and any reply ends it, so that no protocol which
// waits for its peer is slowed down.
import type { Connection, Flow } from "./connection.ts";
import type { Context } from "./context.ts";

/** Spliced with nothing coming back. By then, the wait at its end is a small part of a transfer. */
const START_AFTER_BYTES = 8 * 1024 * 1024;
const PIECE_BYTES = 1024 * 1024;
const MAX_WAIT_MS = 1;
/** A stream that brings less in that time is too slow to gain. */
const MIN_PIECE_BYTES = 32 * 1024;

/** For each splice, with zero if nothing was there. */
export function noteSpliced(context: Context, flow: Flow, count: number): void {
  if (!flow.gathering) {
    flow.streak += count;
    if (flow.streak < START_AFTER_BYTES) return;
    flow.gathering = context.sockets.pipes?.gather(flow.from, flow.to, PIECE_BYTES) ?? false;
    if (!flow.gathering) flow.streak = 0;
  } else if (flow.turnAt !== undefined && flow.turnAt <= context.now && count < MIN_PIECE_BYTES)
    stopGathering(context, flow);
  // What may be left is found by the timer, which spares the splice that would find nothing.
  else if (count < PIECE_BYTES && !flow.ended && !flow.unsure) flow.readable = false;
  flow.turnAt = undefined;
}

/** For a gathering flow that is not known to be readable. True if it has waited long enough to look. */
export function isGatherDue({ now, timers }: Context, connection: Connection, flow: Flow): boolean {
  flow.turnAt ??= now + MAX_WAIT_MS;
  if (flow.turnAt <= now) return true;
  timers.setAtLatest(connection, flow.turnAt);
  return false;
}

/** The kernel then announces any bytes that are waiting. */
export function stopGathering({ sockets }: Context, flow: Flow): void {
  flow.streak = 0;
  if (!flow.gathering) return;
  flow.gathering = false;
  flow.turnAt = undefined;
  sockets.pipes?.stopGathering(flow.from);
}
