// The steps that every client takes before its route is chosen, over TCP or QUIC.
import { findDenial } from "../../routing/access.ts";
import type { ClientLimits } from "../../routing/client-table.ts";
import { ACTIVE, CONNECTIONS, DORMANT_FLOWS } from "../../telemetry/traffic/counters.ts";
import { refuseClient } from "../close/refuse.ts";
import type { Context } from "../context/context.ts";
import { acquireClient } from "../context/limits.ts";
import { type Connection, Handshake } from "../state/connection.ts";

const CLIENT_LIMIT_KEYS: Record<keyof ClientLimits, string> = {
  connectionsPerClient: "connections_per_client",
  newConnectionsPerClient: "new_connections_per_client",
};

export function startHandshake(context: Context, connection: Connection): Handshake {
  context.count(connection, CONNECTIONS, 1);
  context.count(connection, ACTIVE, 1);
  connection.phase = new Handshake(connection, context.config, context.sockets.buffer);
  return connection.phase;
}

/** Applies the listener's access rules and the limits to the real client. Returns false if it refuses the client. */
export function admitClient(context: Context, connection: Connection): boolean {
  const { listener, client } = connection;
  // A site opens a connection for each of its clients, so the limits for one client must not apply to those.
  const mayBeSite = listener.protocol === "tls" && context.sites.hasAddress(client);
  if (!mayBeSite || findDenial(listener.access, client)) return applyRulesAndLimits(context, connection);
  connection.mayBeSite = true;
  context.count(connection, CONNECTIONS, -1);
  return true;
}

/** Admits a client that shares its address with a site, now that it is known not to be the site. */
export function finishDeferredAdmission(context: Context, connection: Connection): boolean {
  connection.mayBeSite = false;
  context.count(connection, CONNECTIONS, 1);
  return applyRulesAndLimits(context, connection);
}

function applyRulesAndLimits(context: Context, connection: Connection): boolean {
  context.reporter.arrived(connection);
  const denial = findDenial(connection.listener.access, connection.client);
  const limit = denial === undefined ? countAgainstLimits(context, connection) : undefined;
  if (denial !== undefined) refuseClient(context, connection, "denied", denial);
  else if (limit) refuseClient(context, connection, "limited", `over limits.${limit}`);
  return connection.phase.state === "reading";
}

/** Returns the key of the limit that is exceeded, if any. */
function countAgainstLimits(context: Context, connection: Connection): string | undefined {
  const { limits, totals } = context.config;
  if (
    limits.connections !== undefined &&
    totals.total(ACTIVE) - totals.total(DORMANT_FLOWS) > limits.connections
  )
    return "connections";
  const exceeded = acquireClient(context, connection, limits);
  return exceeded && CLIENT_LIMIT_KEYS[exceeded];
}

export function evictHandshakes(context: Context): void {
  for (let oldest = context.buffers.nextToEvict(); oldest; oldest = context.buffers.nextToEvict())
    refuseClient(context, oldest, "overloaded", "the memory for unfinished hellos is used up");
}
