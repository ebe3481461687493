// From accept to a route: the PROXY header, the hello or request head, and the access rules.
import { normalizeName } from "../address/name.ts";
import { findRange } from "../address/range.ts";
import { parseClientHello } from "../protocol/client-hello.ts";
import { parseHttpHead } from "../protocol/http-head.ts";
import { parseProxyHeader } from "../protocol/proxy-header.ts";
import { encodeRedirect } from "../protocol/refusal.ts";
import { findDenial } from "../routing/access.ts";
import { ACTIVE, BYTES_UP, CONNECTIONS, REFUSED } from "../telemetry/counters.ts";
import { printable } from "../text/printable.ts";
import { answer, endOpening, finish, refuse } from "./close.ts";
import { type Connection, Opening } from "./connection.ts";
import type { Context } from "./context.ts";
import { type Dialling, dial } from "./dial.ts";
import { EAGAIN } from "./errno.ts";
import { countBytes } from "./relay.ts";

const MAX_SHOWN_NAME = 80;

export type Reading = Connection & { opening: Opening };

export function open(context: Context, accepted: Connection): void {
  const { listener } = accepted;
  context.plan.totals.add(CONNECTIONS, 1);
  context.plan.totals.add(ACTIVE, 1);
  listener.counters.add(CONNECTIONS, 1);
  listener.counters.add(ACTIVE, 1);
  accepted.opening = new Opening(context.plan, context.sockets.buffer);
  const connection = accepted as Reading;

  if (findRange(listener.acceptProxy, connection.client)) connection.opening.proxyHeader = "required";
  else if (!admit(context, connection)) return;
  else if (listener.protocol === "tcp") {
    connection.screened = listener.acceptProxy.length > 0;
    route(context, connection);
    return;
  }
  // The hello has often arrived already, and then the connection never has to wait for it.
  connection.up.readable = true;
  readOpening(context, connection);
  if (connection.state === "reading")
    context.timers.set(connection, context.now + context.plan.timeouts.hello);
}

export function readOpening(context: Context, connection: Reading): void {
  const { sockets } = context;
  const { buffer } = sockets;
  const { opening, up } = connection;
  while (connection.state === "reading" && up.readable) {
    if (opening.bytes === buffer && opening.length > 0)
      context.buffers.resize(connection, opening, opening.length);
    const count = sockets.read(up.from, buffer.length);
    if (count === -EAGAIN) up.readable = false;
    else if (count < 0) finish(context, connection, "client_reset");
    else if (count === 0 && opening.length === 0) finish(context, connection, "no_hello");
    else if (count === 0)
      refuse(context, connection, "no_hello", `the client left after ${opening.length} bytes`);
    else {
      up.readable = count === buffer.length || up.ended || up.unsure;
      append(context, connection, count);
      if (opening.length >= opening.needed) inspect(context, connection);
    }
  }
}

export function onHelloTimer(context: Context, connection: Reading): void {
  const { length, proxyHeader, plan } = connection.opening;
  if (proxyHeader === "required") {
    refuse(context, connection, "bad_proxy_header", "no whole PROXY header came in time");
  } else if (length > 0) {
    refuse(context, connection, "hello_timeout", `it was incomplete after ${length} bytes`);
  } else if (plan.table.find(connection.listener.name, undefined, connection.alpn))
    route(context, connection);
  else refuse(context, connection, "hello_timeout", "the client sent nothing");
}

function append(context: Context, connection: Reading, count: number): void {
  const { buffer } = context.sockets;
  const { opening } = connection;
  const length = opening.length + count;
  if (opening.bytes !== buffer) {
    if (length > opening.bytes.length)
      context.buffers.resize(connection, opening, Math.max(length, 2 * opening.length));
    buffer.copy(opening.bytes, opening.length, 0, count);
  }
  opening.length = length;
}

function inspect(context: Context, connection: Reading): void {
  const { opening, listener } = connection;
  if (opening.proxyHeader === "required" && !takeProxyHeader(context, connection)) return;
  if (listener.protocol === "tcp") {
    route(context, connection);
    return;
  }
  if (opening.proxyHeader === "forbidden" && !ruleOutProxyHeader(context, connection)) return;

  const { bytes, length } = opening;
  const result =
    listener.protocol === "http"
      ? parseHttpHead(bytes, length, opening.parsed)
      : parseClientHello(bytes, length);
  opening.parsed = length;
  switch (result.status) {
    case "incomplete":
      opening.needed = result.needed;
      return;
    case "malformed":
    case "oversized":
      refuse(context, connection, result.status, result.why);
      return;
    case "not_tls":
    case "not_http":
      if (opening.plan.table.find(listener.name, undefined, connection.alpn)) route(context, connection);
      else refuse(context, connection, "malformed", `it is not ${listener.protocol.toUpperCase()}`);
      return;
    case "complete":
      if ("alpn" in result) connection.alpn = result.alpn;
      if (takeName(context, connection, result.name)) {
        route(context, connection, "path" in result ? result.path : undefined);
      }
  }
}

/** True once the header is consumed and the client that it names is admitted. */
function takeProxyHeader(context: Context, connection: Reading): boolean {
  const { opening } = connection;
  const header = parseProxyHeader(opening.bytes, opening.length);
  if (header.status === "incomplete") opening.needed = header.needed;
  else if (header.status !== "complete") {
    const why =
      header.status === "absent" ? "this peer is in accept_proxy but sent no PROXY header" : header.why;
    refuse(context, connection, "bad_proxy_header", why);
  } else {
    connection.client = header.endpoints?.client ?? connection.client;
    opening.local = header.endpoints?.local;
    opening.bytes.copyWithin(0, header.length, opening.length);
    opening.length -= header.length;
    opening.needed = 1;
    // A second header would reach a backend that trusts the router.
    opening.proxyHeader = "forbidden";
    return admit(context, connection);
  }
  return false;
}

/** True once it is certain that the bytes start with something else. */
function ruleOutProxyHeader(context: Context, connection: Reading): boolean {
  const { opening } = connection;
  const { status } = parseProxyHeader(opening.bytes, opening.length);
  if (status === "absent") opening.proxyHeader = "absent";
  else if (status !== "incomplete") {
    refuse(context, connection, "bad_proxy_header", "a PROXY header came from a peer outside accept_proxy");
  }
  return status === "absent";
}

function admit(context: Context, connection: Reading): boolean {
  const denial = findDenial(connection.listener.access, connection.client);
  if (denial !== undefined) refuse(context, connection, "denied", denial);
  return denial === undefined;
}

function takeName(context: Context, connection: Reading, sent: string | undefined): boolean {
  if (sent === undefined || sent === "") return true;
  connection.name = normalizeName(sent);
  if (connection.name !== undefined) return true;
  refuse(context, connection, "malformed", `not a host name: ${printable(sent, MAX_SHOWN_NAME)}`);
  return false;
}

/** `path` is that of an HTTP request. */
function route(context: Context, connection: Reading, path?: string): void {
  const { opening, listener, name } = connection;
  countBytes(context, connection, connection.up, opening.length);
  const winner = opening.plan.table.find(listener.name, name, connection.alpn);
  if (name !== undefined && (!winner || winner.claim.rule === "default")) {
    context.reporter.unmatched(connection, name, winner !== undefined);
  }
  if (!winner) {
    if (listener.redirectPort === undefined || name === undefined || path === undefined) {
      refuse(context, connection, "no_route");
    } else
      answer(context, connection, "redirected", encodeRedirect(name, listener.redirectPort as number, path));
    return;
  }

  const { route, claim } = winner;
  connection.route = route;
  route.counters.add(CONNECTIONS, 1);
  route.counters.add(ACTIVE, 1);
  route.counters.add(BYTES_UP, opening.length);
  const denial = findDenial(route.access, connection.client);
  if (denial !== undefined) refuse(context, connection, "denied", denial);
  else if (route.action === "block") refuse(context, connection, "blocked");
  else if (route.action === "drop") {
    route.counters.add(REFUSED, 1);
    context.timers.set(connection, context.now + opening.plan.timeouts.drop);
    endOpening(context, connection);
    connection.state = "held";
  } else {
    if (route.usesCaptures && claim.pattern) opening.captures = claim.pattern.captures(name as string);
    dial(context, connection as Dialling);
  }
}
