import { findBandwidth } from "../../routing/bandwidth.ts";
import { type ClientLimits, NO_ENTRY } from "../../routing/client-table.ts";
import { RateLimiter } from "../../routing/rate-limiter.ts";
import { CLOCK_ORIGIN } from "../state/clock.ts";
import type { Connection } from "../state/connection.ts";
import type { Direction } from "../state/direction.ts";
import type { Context } from "./context.ts";

/** Counts the connection against its client until `releaseClient`, or returns the limit that prevents it. */
export function acquireClient(
  { config, now }: Context,
  connection: Connection,
  limits: ClientLimits,
): keyof ClientLimits | undefined {
  if (!config.clients || connection.client.kind !== "ip") return undefined;
  const entry = config.clients.acquire(connection.client.ip, limits, CLOCK_ORIGIN + now);
  if (typeof entry === "string") return entry;
  connection.clientEntry = entry;
  return undefined;
}

export function releaseClient({ config }: Context, connection: Connection): void {
  if (connection.clientEntry !== NO_ENTRY) config.clients?.release(connection.clientEntry);
  connection.clientEntry = NO_ENTRY;
}

export function assignLimiters({ config }: Context, { route, name, up, down }: Connection): void {
  const bandwidth = findBandwidth(config, route, name, config.nameRules);
  const hasOwn = bandwidth && !bandwidth.shared;
  up.slotAt = down.slotAt = undefined;
  up.limiter = hasOwn ? new RateLimiter(bandwidth.rate) : config.overallLimiter;
  down.limiter = hasOwn ? new RateLimiter(bandwidth.rate) : config.overallLimiter;
}

/** Returns true if the direction may send now. Otherwise it sets the timer for the direction's next time slot. */
export function takeSlot({ now, timers }: Context, connection: Connection, direction: Direction): boolean {
  const { limiter } = direction;
  if (!limiter) return true;
  direction.slotAt ??= limiter.reserve(limiter.quantum, CLOCK_ORIGIN + now) - CLOCK_ORIGIN;
  if (direction.slotAt <= now) direction.slotAt = undefined;
  else timers.setAtLatest(connection, direction.slotAt);
  return direction.slotAt === undefined;
}

/** Gives back the part of a slot that was not used. A negative amount pays for an overrun. */
export function refundSlot({ now }: Context, limiter: RateLimiter, unusedBytes: number): void {
  limiter.reserve(-unusedBytes, CLOCK_ORIGIN + now);
}
