// The end of a QUIC connection is encrypted, so a flow that has ended looks like one that is silent. A silent
// flow is kept in case it goes on, but it is dormant: it does not count against any limit on connections.
import { DORMANT_FLOWS } from "../../telemetry/traffic/counters.ts";
import { closeConnection } from "../close/close.ts";
import type { Context } from "../context/context.ts";
import { acquireClient, releaseClient } from "../context/limits.ts";
import type { QuicConnection } from "../state/connection.ts";

export const DORMANT_AFTER_MS = 1000;

export function makeDormant(context: Context, connection: QuicConnection): void {
  context.flows.dormant.add(connection);
  context.config.totals.add(DORMANT_FLOWS, 1);
  releaseClient(context, connection);
}

/** Makes a dormant flow count again. Returns false, and leaves it dormant, if its client has too many open. */
export function wakeFlow(context: Context, connection: QuicConnection): boolean {
  const { flows, config, timers, now } = context;
  if (!flows.dormant.has(connection)) return true;
  // The flow was admitted once, so it may take its client over the limit, but not without bound.
  const limit = config.limits.connectionsPerClient;
  if (acquireClient(context, connection, { connectionsPerClient: limit && 2 * limit })) return false;
  flows.dormant.delete(connection);
  config.totals.add(DORMANT_FLOWS, -1);
  timers.setAtLatest(connection, now + DORMANT_AFTER_MS);
  return true;
}

/** Closes up to `count` dormant flows, longest silent first. Returns false if there is none. */
export function evictDormant(context: Context, count: number): boolean {
  let evicted = 0;
  for (const connection of context.flows.dormant) {
    connection.addDetail("it was silent, and made way for a new connection");
    closeConnection(context, connection, "idle_timeout");
    if (++evicted === count) break;
  }
  return evicted > 0;
}
