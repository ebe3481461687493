// Ends a relayed connection on which nothing moves. A peer that is taking bytes out of the kernel's queue
// counts as moving, though the router itself may have had nothing to do for a long time.
import { finish } from "../close/close.ts";
import type { Context } from "../context/context.ts";
import { type Connection, type Flow, hasReceiver } from "../state/connection.ts";
import { relay } from "./relay.ts";

/** How long a stalled peer is given to take the last bytes of a broken connection. */
const BROKEN_IDLE_MS = 30_000;
/** How often the kernel's queues are looked at, in the course of one timeout. */
const SAMPLES = 4;

export function onRelayTimer(context: Context, connection: Connection): void {
  const { now, timers } = context;
  const { up, down, broken, keptAlive } = connection;
  const idle = context.plan.timeouts.idle || Number.POSITIVE_INFINITY;
  const timeout = broken ? Math.min(idle, BROKEN_IDLE_MS) : idle;
  if (!keptAlive && !broken && connection.remote?.kind === "ip") context.sockets.keepAlive(down.from);
  connection.keptAlive = true;

  // Waiting for a turn is not idleness.
  const awaitsTurn = up.turnAt !== undefined || down.turnAt !== undefined;
  if (awaitsTurn) connection.activeAt = now;
  else if (keptAlive || connection.activeAt + timeout <= now) sampleQueues(context, connection, timeout);
  const deadline = connection.activeAt + timeout;
  if (deadline <= now) finish(context, connection, broken ?? "idle_timeout");
  else {
    timers.set(connection, Math.min(deadline, now + timeout / SAMPLES));
    if (awaitsTurn || (up.done && down.done)) relay(context, connection);
  }
}

/**
 * Counts a change in the kernel's send queues as activity. A cached length would hide a change, so none may be
 * older than half the timeout.
 */
function sampleQueues({ sockets, now }: Context, connection: Connection, timeout: number): void {
  const queued = (flow: Flow): number =>
    hasReceiver(connection, flow) ? sockets.unacknowledged(flow.to, timeout / 2) : 0;
  const unacknowledged = queued(connection.up) + queued(connection.down);
  if (unacknowledged !== connection.unacknowledged) connection.activeAt = now;
  connection.unacknowledged = unacknowledged;
}
