// Applies the router's limits to one connection.
import { type ClientLimits, NO_ENTRY } from "../../routing/client-table.ts";
import { Pace } from "../../routing/rate-limiter.ts";
import { ACTIVE, DORMANT } from "../../telemetry/counters.ts";
import type { Connection, Flow } from "../state/connection.ts";
import type { Context } from "./context.ts";

/** Each thread's clock starts at its own zero. Shared memory holds times since the epoch. */
export const CLOCK_ORIGIN = performance.timeOrigin;

const CLIENT_LIMIT_KEYS: Record<keyof ClientLimits, string> = {
  connectionsPerClient: "connections_per_client",
  newConnectionsPerClient: "new_connections_per_client",
};

/** The limit that the connection is over, if any. Otherwise it counts against its client until `releaseClient`. */
export function findExcess({ plan, now }: Context, connection: Connection): string | undefined {
  const { limits, clients, totals } = plan;
  if (limits.connections !== undefined && totals.total(ACTIVE) - totals.total(DORMANT) > limits.connections)
    return "connections";
  if (!clients || connection.client.kind !== "ip") return undefined;
  const entry = clients.enter(connection.client.ip, limits, CLOCK_ORIGIN + now);
  if (typeof entry === "string") return CLIENT_LIMIT_KEYS[entry];
  connection.clientEntry = entry;
  return undefined;
}

/** Counts a connection that was admitted before. Returns false, without counting it, if its client has `limit` open. */
export function recountClient({ plan, now }: Context, connection: Connection, limit?: number): boolean {
  if (!plan.clients || connection.client.kind !== "ip") return true;
  const entry = plan.clients.enter(connection.client.ip, { connectionsPerClient: limit }, CLOCK_ORIGIN + now);
  if (typeof entry === "number") connection.clientEntry = entry;
  return typeof entry === "number";
}

/**
 * Counts a dormant QUIC flow again. It was admitted once, so it may take its client over the limit, but not
 * without bound. Returns false, without counting it, at twice the limit.
 */
export function readmitClient(context: Context, connection: Connection): boolean {
  const limit = context.plan.limits.connectionsPerClient;
  return recountClient(context, connection, limit && 2 * limit);
}

export function releaseClient({ plan }: Context, connection: Connection): void {
  if (connection.clientEntry !== NO_ENTRY) plan.clients?.leave(connection.clientEntry);
  connection.clientEntry = NO_ENTRY;
}

/** The route's bandwidth, else that of the name, else the overall one. */
export function setPace(context: Context, connection: Connection): void {
  const { plan } = context;
  const { route, name, up, down } = connection;
  let rate = route?.bandwidth;
  if (rate === undefined && name !== undefined && plan.namePaces.length > 0) {
    rate = plan.namePaces.find(({ pattern }) => pattern.test(name))?.bandwidth;
  }
  up.turnAt = down.turnAt = undefined;
  up.pace = rate === undefined ? plan.pace : new Pace(rate);
  down.pace = rate === undefined ? plan.pace : new Pace(rate);
}

/** Whether the flow's turn to read has come. If not, `turnAt` says when it will. */
export function awaitTurn({ now }: Context, flow: Flow, pace: Pace): boolean {
  flow.turnAt ??= pace.book(pace.quantum, CLOCK_ORIGIN + now) - CLOCK_ORIGIN;
  if (flow.turnAt > now) return false;
  flow.turnAt = undefined;
  return true;
}
