// The end of a QUIC connection is encrypted, so a flow that has ended looks like one that is silent. A silent
// flow is kept in case it goes on, but it is dormant: it does not count against any limit on connections.
import { DORMANT } from "../../telemetry/counters.ts";
import { finish, note } from "../close/close.ts";
import type { Context } from "../context/context.ts";
import { readmitClient, releaseClient } from "../context/limits.ts";
import type { QuicConnection } from "../state/quic-flow.ts";

export const DORMANT_AFTER_MS = 1000;

export function makeDormant(context: Context, connection: QuicConnection): void {
  context.flows.dormant.add(connection);
  context.plan.totals.add(DORMANT, 1);
  releaseClient(context, connection);
}

/** Makes a dormant flow count again, before it carries a datagram. False if its client has too many open. */
export function wake(context: Context, connection: QuicConnection): boolean {
  const { flows, plan, timers, now } = context;
  if (!flows.dormant.has(connection)) return true;
  if (!readmitClient(context, connection)) return false;
  flows.dormant.delete(connection);
  plan.totals.add(DORMANT, -1);
  timers.setAtLatest(connection, now + DORMANT_AFTER_MS);
  return true;
}

/** Frees the descriptors of up to `count` flows, those silent for longest. False if no flow is dormant. */
export function evictDormant(context: Context, count: number): boolean {
  const evicted: QuicConnection[] = [];
  for (const connection of context.flows.dormant) if (evicted.push(connection) === count) break;
  for (const connection of evicted) {
    note(connection, "it was silent, and made way for a new connection");
    finish(context, connection, "idle_timeout");
  }
  return evicted.length > 0;
}
