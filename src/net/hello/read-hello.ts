// Reads what a TCP client sends first: the PROXY header, and the hello or request head.
import { findRange } from "../../address/range.ts";
import { formatAddress } from "../../address/socket-address.ts";
import type { Refusal } from "../../model/close-reason.ts";
import { parseClientHello, startsTls } from "../../protocol/client-hello.ts";
import { hexDump } from "../../protocol/hex-dump.ts";
import { parseHttpHead } from "../../protocol/http-head.ts";
import { ACCEPT_TLS, DECLINE, parsePostgresStart, REQUEST_LENGTH } from "../../protocol/postgres.ts";
import { parseProxyHeader } from "../../protocol/proxy-header.ts";
import { printable } from "../../text/printable.ts";
import { finish, refuse } from "../close/close.ts";
import type { Context } from "../context/context.ts";
import { EAGAIN } from "../platform/errno.ts";
import { UNTRUSTED_HEADER } from "../relay/inspection.ts";
import type { Connection, Opening } from "../state/connection.ts";
import { admit, askedBy, begin, type Reading, route, takeName } from "./choose-route.ts";

const MAX_SHOWN_NAME = 80;

export function open(context: Context, accepted: Connection): void {
  const connection = begin(context, accepted);
  const { listener } = connection;
  if (listener.logsLocal) connection.local = context.sockets.localAddress(connection.up.from);
  if (findRange(listener.acceptProxy, connection.client)) connection.opening.proxyHeader = "required";
  else if (!admit(context, connection)) return;
  else if (listener.protocol === "tcp") {
    route(context, connection, 0);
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
      onUnreadable(context, connection, "no_hello", `the client left after ${opening.length} bytes`);
    else {
      up.readable = count === buffer.length || up.ended || up.unsure;
      append(context, connection, count);
      if (opening.length >= opening.needed) inspect(context, connection);
    }
  }
}

export function onHelloTimer(context: Context, connection: Reading): void {
  const { length, proxyHeader, postgres } = connection.opening;
  if (proxyHeader === "required") {
    refuse(context, connection, "bad_proxy_header", "no whole PROXY header came in time");
  } else if (length > 0 || postgres) {
    refuse(context, connection, "hello_timeout", `it was incomplete after ${length} bytes`);
  } else if (hasDefault(connection)) route(context, connection, 0);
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

/** Acts on the bytes that have come so far. */
export function inspect(context: Context, connection: Reading): void {
  const { opening, listener } = connection;
  if (opening.proxyHeader === "required" && !takeProxyHeader(context, connection)) return;
  if (listener.protocol === "tcp") {
    route(context, connection, opening.length);
    return;
  }
  if (opening.proxyHeader === "forbidden" && !ruleOutProxyHeader(context, connection)) return;
  if (listener.protocol === "postgres" && !reachPostgresTls(context, connection)) return;

  const { bytes, length } = opening;
  const result =
    listener.protocol === "http"
      ? parseHttpHead(bytes, length, opening.parsed, listener.anyRequestLine)
      : parseClientHello(bytes, length);
  opening.parsed = length;
  switch (result.status) {
    case "incomplete":
      opening.needed = result.needed;
      return;
    case "malformed":
    case "oversized":
      onUnreadable(context, connection, result.status, result.why);
      return;
    case "not_tls":
    case "not_http": {
      const why = result.status === "not_tls" ? "it is not TLS" : "it is not HTTP";
      // After an SSLRequest, plain text would reach the backend as if it had been encrypted.
      onUnreadable(context, connection, "malformed", why, opening.postgres !== "negotiated");
      return;
    }
    case "complete":
      if ("alpn" in result) connection.alpn = result.alpn;
      else connection.requestedPort = result.port;
      if (takeName(connection, result.name))
        route(context, connection, length, "path" in result ? result.path : undefined);
      else
        onUnreadable(
          context,
          connection,
          "malformed",
          `not a host name: ${printable(result.name ?? "", MAX_SHOWN_NAME)}`,
        );
  }
}

function onUnreadable(
  context: Context,
  connection: Reading,
  reason: Refusal,
  why: string,
  mayDefault = connection.listener.routeUnreadable,
): void {
  const { opening, listener, client } = connection;
  if (listener.dumpRequests) {
    const dump = hexDump(opening.bytes.subarray(0, opening.length));
    context.reporter.warn(
      `dump ${listener.name} ${why}`,
      `listener ${listener.name} cannot read the request of ${formatAddress(client)}: ${why}: ${dump}`,
      context.now,
    );
  }
  opening.unreadable = true;
  if (mayDefault && opening.proxyHeader === "absent" && hasDefault(connection))
    route(context, connection, opening.length);
  else refuse(context, connection, reason, why);
}

function hasDefault(connection: Reading): boolean {
  const { opening, listener, alpn } = connection;
  return opening.plan.table.find(listener.name, askedBy(connection), alpn) !== undefined;
}

/** Answers what a Postgres client asks first. True once what follows must be a hello. */
function reachPostgresTls(context: Context, connection: Reading): boolean {
  const { opening } = connection;
  while (opening.postgres !== "negotiated" && !startsTls(opening.bytes, opening.length)) {
    const start = parsePostgresStart(opening.bytes, opening.length);
    if (start.status === "incomplete") {
      opening.needed = start.needed;
      return false;
    }
    if (start.status === "other" || (start.status === "gssenc_request" && opening.postgres)) {
      route(context, connection, opening.length);
      return false;
    }
    opening.postgres = start.status === "ssl_request" ? "negotiated" : "declined";
    context.sockets.write(
      connection.up.from,
      start.status === "ssl_request" ? ACCEPT_TLS : DECLINE,
      1,
      false,
    );
    consume(opening, REQUEST_LENGTH);
  }
  return true;
}

function consume(opening: Opening, length: number): void {
  opening.bytes.copyWithin(0, length, opening.length);
  opening.length -= length;
  opening.needed = 1;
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
    connection.local = header.endpoints?.local ?? connection.local;
    consume(opening, header.length);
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
    refuse(context, connection, "bad_proxy_header", UNTRUSTED_HEADER);
  }
  return status === "absent";
}
