import { readServerName } from "../../address/name.ts";
import type { Listener } from "../../model/config.ts";
import { mayBeTls } from "../../protocol/client-hello.ts";
import { encodeRedirect } from "../../protocol/refusal.ts";
import { findDenial } from "../../routing/access.ts";
import { NOT_TLS, type WinningRoute } from "../../routing/route-table.ts";
import { ACTIVE, BYTES_UP, CONNECTIONS } from "../../telemetry/traffic/counters.ts";
import { releaseHandshake } from "../close/close.ts";
import { countRefusal, refuseClient, replyAndClose } from "../close/refuse.ts";
import type { Context } from "../context/context.ts";
import { startDial } from "../dial/dial.ts";
import { revealsProxyHeader, UNTRUSTED_HEADER } from "../relay/inspection.ts";
import { type Connection, DialState, type Handshake } from "../state/connection.ts";
import type { LiveRoute } from "../state/live-config.ts";
import { finishDeferredAdmission } from "./admit-client.ts";

/** Records the name that the client sent, if any. Returns false if it is not a host name. */
export function setServerName({ connection, config }: Handshake, sent: string | undefined): boolean {
  if (!sent) return true;
  connection.name = readServerName(sent, config.namesAsSent);
  return connection.name !== undefined;
}

export function matchRoute(handshake: Handshake): WinningRoute<LiveRoute> | undefined {
  const { connection, config, quic, postgres, bytes, length } = handshake;
  const { listener, name, alpn } = connection;
  const isNotTls = name === undefined && !quic && postgres !== "negotiated" && !mayBeTls(bytes, length);
  return config.table.find(listener.name, isNotTls ? NOT_TLS : name, alpn);
}

/** Finds the winning route, and does what it says. `path` is that of an HTTP request. */
export function chooseRoute(context: Context, handshake: Handshake, path?: string): void {
  const { connection } = handshake;
  const { listener, name } = connection;
  if (connection.mayBeSite && !finishDeferredAdmission(context, connection)) return;
  const length = handshake.quic?.bytes ?? handshake.length;
  context.countBytes(connection, connection.up, length);
  if (forbidsProxyHeader(listener) && revealsProxyHeader(connection, handshake.bytes, length)) {
    refuseClient(context, connection, "bad_proxy_header", UNTRUSTED_HEADER);
    return;
  }
  const winner = matchRoute(handshake);
  if (name !== undefined && (!winner || winner.match.rule === "default"))
    context.reporter.unmatched(connection, name, winner !== undefined);
  if (!winner) {
    redirectOrRefuse(context, connection, path);
    return;
  }

  const { route } = winner;
  connection.route = route;
  route.counters.add(CONNECTIONS, 1);
  route.counters.add(ACTIVE, 1);
  route.counters.add(BYTES_UP, length);
  const denial = findDenial(route.access, connection.client);
  if (denial !== undefined) refuseClient(context, connection, "denied", denial);
  else if (route.action === "block") refuseClient(context, connection, "blocked");
  else if (route.action === "drop") {
    countRefusal(context, connection, "dropped");
    context.timers.set(connection, context.now + handshake.config.timeouts.drop);
    releaseHandshake(context, connection);
    connection.phase = { state: "held" };
  } else {
    const dial = new DialState(handshake, route);
    const { pattern } = winner.match;
    if (route.usesCaptures && pattern && name) dial.captures = pattern.captures(name);
    startDial(context, dial);
  }
}

function redirectOrRefuse(context: Context, connection: Connection, path: string | undefined): void {
  const { listener, name, requestedPort = 443 } = connection;
  const port = listener.redirectPort === "requested" ? requestedPort : listener.redirectPort;
  if (port === undefined || name === undefined || path === undefined)
    refuseClient(context, connection, "no_route");
  else replyAndClose(context, connection, "redirected", encodeRedirect(name, port, path));
}

/** A tcp listener without `accept_proxy` relays whatever comes, so that it can stand in a chain of proxies. */
function forbidsProxyHeader({ protocol, acceptProxy }: Listener): boolean {
  return protocol === "tcp" ? acceptProxy.length > 0 : protocol !== "quic";
}
