// Reads what a TCP client sends first, until it has a hello or a request head to route by.

import { formatAddress } from "../../address/socket-address.ts";
import type { Refusal } from "../../model/close-reason.ts";
import { parseClientHello, startsTls } from "../../protocol/client-hello.ts";
import { hexDump } from "../../protocol/hex-dump.ts";
import { parseHttpHead } from "../../protocol/http/http-head.ts";
import {
  parsePostgresStart,
  SSL_ACCEPTED,
  SSL_DECLINED,
  SSL_REQUEST_LENGTH,
} from "../../protocol/postgres.ts";
import { parseProxyHeader } from "../../protocol/proxy-header.ts";
import { printable } from "../../text/printable.ts";
import { closeConnection } from "../close/close.ts";
import { refuseClient } from "../close/refuse.ts";
import type { Context } from "../context/context.ts";
import { EAGAIN } from "../platform/errno.ts";
import { UNTRUSTED_HEADER } from "../relay/inspection.ts";
import type { Handshake } from "../state/connection.ts";
import { admitClient, evictHandshakes } from "./admit-client.ts";
import { chooseRoute, matchRoute, setServerName } from "./choose-route.ts";
import { claimsToBeSite, receiveSiteConnection } from "./site-arrival.ts";

const MAX_SHOWN_NAME = 80;

export function readHello(context: Context, handshake: Handshake): void {
  const { sockets } = context;
  const { connection } = handshake;
  const { up } = connection;
  while (connection.phase === handshake && up.readable) {
    const count = sockets.read(up.from, sockets.buffer.length);
    if (count === -EAGAIN) up.readable = false;
    else if (count < 0) closeConnection(context, connection, "client_reset");
    else if (count === 0 && handshake.length === 0) closeConnection(context, connection, "no_hello");
    else if (count === 0)
      onUnreadable(context, handshake, "no_hello", `the client left after ${handshake.length} bytes`);
    else {
      up.readable = count === sockets.buffer.length || up.ended || up.mustDrain;
      append(context, handshake, count);
      if (handshake.length >= handshake.needed) parseHello(context, handshake);
      // The next read overwrites the shared buffer, so a connection that still needs its bytes takes a copy.
      if (connection.handshake && handshake.bytes === sockets.buffer && handshake.length > 0)
        context.buffers.resize(handshake, handshake.length);
    }
  }
  evictHandshakes(context);
}

export function onHelloTimer(context: Context, handshake: Handshake): void {
  const { connection, length, proxyHeader, postgres, quic } = handshake;
  const received = quic?.bytes ?? length;
  if (proxyHeader === "required")
    refuseClient(context, connection, "bad_proxy_header", "no whole PROXY header came in time");
  else if (length > 0 || postgres || quic)
    refuseClient(context, connection, "hello_timeout", `it was incomplete after ${received} bytes`);
  else if (matchRoute(handshake)) chooseRoute(context, handshake);
  else refuseClient(context, connection, "hello_timeout", "the client sent nothing");
}

function append({ sockets, buffers }: Context, handshake: Handshake, count: number): void {
  if (handshake.bytes === sockets.buffer) handshake.length += count;
  else buffers.append(handshake, sockets.buffer.subarray(0, count));
}

export function parseHello(context: Context, handshake: Handshake): void {
  const { connection } = handshake;
  const { protocol, anyRequestLine } = connection.listener;
  if (handshake.proxyHeader === "required" && !consumeProxyHeader(context, handshake)) return;
  if (protocol === "tcp") {
    chooseRoute(context, handshake);
    return;
  }
  if (handshake.proxyHeader === "forbidden" && !ruleOutProxyHeader(context, handshake)) return;
  if (protocol === "postgres" && !answerPostgres(context, handshake)) return;

  const { bytes, length, parsed } = handshake;
  const result =
    protocol === "http"
      ? parseHttpHead(bytes, length, parsed, anyRequestLine)
      : parseClientHello(bytes, length);
  handshake.parsed = length;
  switch (result.status) {
    case "incomplete":
      handshake.needed = result.needed;
      return;
    case "malformed":
    case "oversized":
      onUnreadable(context, handshake, result.status, result.why);
      return;
    case "not_tls":
    case "not_http": {
      const why = result.status === "not_tls" ? "it is not TLS" : "it is not HTTP";
      // After an SSLRequest, plain text would reach the backend as if it had been encrypted.
      onUnreadable(context, handshake, "malformed", why, handshake.postgres !== "negotiated");
      return;
    }
    case "complete":
      if ("alpn" in result) connection.alpn = result.alpn;
      else connection.requestedPort = result.port;
      if (claimsToBeSite(connection)) receiveSiteConnection(context, handshake);
      else if (setServerName(handshake, result.name))
        chooseRoute(context, handshake, "path" in result ? result.path : undefined);
      else {
        const why = `not a host name: ${printable(result.name ?? "", MAX_SHOWN_NAME)}`;
        onUnreadable(context, handshake, "malformed", why);
      }
  }
}

function onUnreadable(
  context: Context,
  handshake: Handshake,
  reason: Refusal,
  why: string,
  mayUseDefault = handshake.connection.listener.routeUnreadable,
): void {
  const { listener, client } = handshake.connection;
  if (listener.dumpRequests) {
    const dump = hexDump(handshake.bytes.subarray(0, handshake.length));
    context.reporter.warn(
      `dump ${listener.name} ${why}`,
      `listener ${listener.name} cannot read the request of ${formatAddress(client)}: ${why}: ${dump}`,
    );
  }
  handshake.unreadable = true;
  if (mayUseDefault && handshake.proxyHeader === "absent" && matchRoute(handshake))
    chooseRoute(context, handshake);
  else refuseClient(context, handshake.connection, reason, why);
}

// The next three steps come before the hello. Each returns false if it needs more bytes, or has ended the handshake.

function consumeProxyHeader(context: Context, handshake: Handshake): boolean {
  const { connection } = handshake;
  const header = parseProxyHeader(handshake.bytes, handshake.length);
  if (header.status === "incomplete") handshake.needed = header.needed;
  else if (header.status !== "complete") {
    const why =
      header.status === "absent" ? "this peer is in accept_proxy but sent no PROXY header" : header.why;
    refuseClient(context, connection, "bad_proxy_header", why);
  } else {
    connection.client = header.endpoints?.client ?? connection.client;
    connection.local = header.endpoints?.local ?? connection.local;
    consume(handshake, header.length);
    // A second header would reach a backend that trusts the router.
    handshake.proxyHeader = "forbidden";
    return admitClient(context, connection);
  }
  return false;
}

function ruleOutProxyHeader(context: Context, handshake: Handshake): boolean {
  const { status } = parseProxyHeader(handshake.bytes, handshake.length);
  if (status === "absent") handshake.proxyHeader = "absent";
  else if (status !== "incomplete")
    refuseClient(context, handshake.connection, "bad_proxy_header", UNTRUSTED_HEADER);
  return status === "absent";
}

function answerPostgres(context: Context, handshake: Handshake): boolean {
  while (handshake.postgres !== "negotiated" && !startsTls(handshake.bytes, handshake.length)) {
    const start = parsePostgresStart(handshake.bytes, handshake.length);
    if (start.status === "incomplete") {
      handshake.needed = start.needed;
      return false;
    }
    if (start.status === "other" || (start.status === "gssenc_request" && handshake.postgres)) {
      chooseRoute(context, handshake);
      return false;
    }
    const wantsTls = start.status === "ssl_request";
    handshake.postgres = wantsTls ? "negotiated" : "declined";
    context.sockets.write(handshake.connection.up.from, wantsTls ? SSL_ACCEPTED : SSL_DECLINED, 1, false);
    consume(handshake, SSL_REQUEST_LENGTH);
  }
  return true;
}

function consume(handshake: Handshake, length: number): void {
  handshake.bytes.copyWithin(0, length, handshake.length);
  handshake.length -= length;
  handshake.needed = 1;
}
