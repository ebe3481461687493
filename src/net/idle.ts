// Ends a relayed connection on which nothing moves. A peer that is taking bytes out of the kernel's queue
// counts as moving, though the router itself may have had nothing to do for a long time.
import { finish } from "./close.ts";
import { type Connection, type Flow, NO_SOCKET, reverseOf } from "./connection.ts";
import type { Context } from "./context.ts";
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
  if (up.turnAt !== undefined || down.turnAt !== undefined) connection.activeAt = now;
  else if (keptAlive || connection.activeAt + timeout <= now) {
    sampleQueue(context, connection, up);
    sampleQueue(context, connection, down);
  }
  const deadline = connection.activeAt + timeout;
  if (deadline <= now) finish(context, connection, broken ?? "idle_timeout");
  else {
    timers.set(connection, Math.min(deadline, now + timeout / SAMPLES));
    relay(context, connection);
  }
}

function sampleQueue({ sockets, now }: Context, connection: Connection, flow: Flow): void {
  if (flow.to === NO_SOCKET || reverseOf(connection, flow).failed) return;
  const unacknowledged = sockets.unacknowledged(flow.to);
  if (unacknowledged !== flow.unacknowledged) connection.activeAt = now;
  flow.unacknowledged = unacknowledged;
}
