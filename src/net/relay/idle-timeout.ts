// Ends a relay on which nothing moves. A peer that is taking bytes out of the kernel's queue counts as active,
// though the router itself may have had nothing to do for a long time.
import { closeConnection } from "../close/close.ts";
import type { Context } from "../context/context.ts";
import type { RelayState } from "../state/connection.ts";
import type { Direction } from "../state/direction.ts";
import { relayBytes } from "./relay.ts";
import { hasReceiver } from "./teardown.ts";

/** How long a stalled peer is given to take the last bytes before a reset. */
const RESET_IDLE_MS = 30_000;
const SAMPLES_PER_TIMEOUT = 4;

export function onRelayTimer(context: Context, relay: RelayState): void {
  const { now, timers } = context;
  const { connection, resetReason, timerHasFired } = relay;
  const { up, down, remote, listener } = connection;
  const idle = listener.isRouter ? Infinity : context.config.timeouts.idle || Infinity;
  const timeout = resetReason ? Math.min(idle, RESET_IDLE_MS) : idle;
  if (!timerHasFired && !resetReason && remote?.kind === "ip") context.sockets.keepAlive(down.from);
  relay.timerHasFired = true;

  const isThrottled = up.slotAt !== undefined || down.slotAt !== undefined;
  if (isThrottled) connection.activeAt = now;
  else if (timerHasFired || connection.activeAt + timeout <= now) sampleQueues(context, relay, timeout);
  const deadline = connection.activeAt + timeout;
  if (deadline <= now) closeConnection(context, connection, resetReason ?? "idle_timeout");
  else {
    timers.set(connection, Math.min(deadline, now + timeout / SAMPLES_PER_TIMEOUT));
    if (isThrottled || (up.done && down.done)) relayBytes(context, relay);
  }
}

function sampleQueues({ sockets }: Context, relay: RelayState, timeout: number): void {
  const { connection } = relay;
  // A cached length would hide a change, so it may not be older than half the timeout.
  const queued = (direction: Direction): number =>
    hasReceiver(connection, direction) ? sockets.unacknowledged(direction.to, timeout / 2) : 0;
  const unacknowledged = queued(connection.up) + queued(connection.down);
  // The clock is read anew, since the portable engine can take over a second to measure the queues.
  if (unacknowledged !== relay.unacknowledged) connection.activeAt = performance.now();
  relay.unacknowledged = unacknowledged;
}
