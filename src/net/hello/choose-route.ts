// What every client goes through, whatever it speaks: the rules of the listener, then those of its route.
import type { Listener } from "../../model/config.ts";
import { mayBeTls } from "../../protocol/client-hello.ts";
import { encodeRedirect } from "../../protocol/refusal.ts";
import { findDenial } from "../../routing/access.ts";
import { type Asked, NOT_TLS } from "../../routing/route-table.ts";
import { ACTIVE, BYTES_UP, CONNECTIONS } from "../../telemetry/counters.ts";
import { answer, countRefusal, endOpening, refuse } from "../close/close.ts";
import type { Context } from "../context/context.ts";
import { findExcess } from "../context/limits.ts";
import { dial } from "../dial/dial.ts";
import { passesScreen, UNTRUSTED_HEADER } from "../relay/inspection.ts";
import { countBytes } from "../relay/relay.ts";
import { type Connection, type Dialling, Opening } from "../state/connection.ts";
import { routedName } from "../state/live-config.ts";

export type Reading = Connection & { opening: Opening };

export function begin({ plan, sockets }: Context, connection: Connection): Reading {
  plan.totals.add(CONNECTIONS, 1);
  plan.totals.add(ACTIVE, 1);
  connection.listener.counters.add(CONNECTIONS, 1);
  connection.listener.counters.add(ACTIVE, 1);
  connection.opening = new Opening(plan, sockets.buffer);
  return connection as Reading;
}

/** For when the real client is known. False if it has been refused. */
export function admit(context: Context, connection: Reading): boolean {
  context.reporter.arrived(connection);
  const denial = findDenial(connection.listener.access, connection.client);
  const excess = denial === undefined ? findExcess(context, connection) : undefined;
  if (denial !== undefined) refuse(context, connection, "denied", denial);
  else if (excess !== undefined) refuse(context, connection, "limited", `over limits.${excess}`);
  return connection.state === "reading";
}

/** False if what was sent is not a host name. */
export function takeName(connection: Reading, sent: string | undefined): boolean {
  if (sent === undefined || sent === "") return true;
  connection.name = routedName(connection.opening.plan, sent);
  return connection.name !== undefined;
}

/** `length` bytes have come from the client, and `path` is that of an HTTP request. */
export function route(context: Context, connection: Reading, length: number, path?: string): void {
  const { opening, listener, name } = connection;
  countBytes(context, connection, connection.up, length);
  if (isScreened(listener) && !passesScreen(connection, opening.bytes, length)) {
    refuse(context, connection, "bad_proxy_header", UNTRUSTED_HEADER);
    return;
  }
  const winner = opening.plan.table.find(listener.name, askedBy(connection), connection.alpn);
  if (name !== undefined && (!winner || winner.claim.rule === "default")) {
    context.reporter.unmatched(connection, name, winner !== undefined);
  }
  if (!winner) {
    const port =
      listener.redirectPort === "requested" ? (connection.requestedPort ?? 443) : listener.redirectPort;
    if (port === undefined || name === undefined || path === undefined)
      refuse(context, connection, "no_route");
    else answer(context, connection, "redirected", encodeRedirect(name, port, path));
    return;
  }

  const { route, claim } = winner;
  connection.route = route;
  route.counters.add(CONNECTIONS, 1);
  route.counters.add(ACTIVE, 1);
  route.counters.add(BYTES_UP, length);
  const denial = findDenial(route.access, connection.client);
  if (denial !== undefined) refuse(context, connection, "denied", denial);
  else if (route.action === "block") refuse(context, connection, "blocked");
  else if (route.action === "drop") {
    countRefusal(context, connection, "dropped");
    context.timers.set(connection, context.now + opening.plan.timeouts.drop);
    endOpening(context, connection);
    connection.state = "held";
  } else {
    if (route.usesCaptures && claim.pattern) opening.captures = claim.pattern.captures(name as string);
    dial(context, connection as Dialling);
  }
}

/** What the client's route is chosen by. */
export function askedBy({ name, quic, opening }: Reading): Asked {
  if (name !== undefined || quic || opening.postgres === "negotiated") return name;
  return mayBeTls(opening.bytes, opening.length) ? undefined : NOT_TLS;
}

/** A tcp listener that knows nothing of PROXY headers relays whatever comes, so that it can stand in a chain. */
function isScreened({ protocol, acceptProxy }: Listener): boolean {
  return protocol === "tcp" ? acceptProxy.length > 0 : protocol !== "quic";
}

/** Turns away those who have waited longest, while unfinished hellos take more than their share of memory. */
export function shedSurplus(context: Context): void {
  for (let oldest = context.buffers.surplus(); oldest; oldest = context.buffers.surplus()) {
    refuse(context, oldest, "overloaded", "the memory for unfinished hellos is used up");
  }
}
