// Handles what may come before the hello: a PROXY header, and a Postgres client's requests for encryption.
// Each function returns true if parsing can go on, and false if it needs more bytes or has ended the handshake.
import { startsTls } from "../../protocol/client-hello.ts";
import {
  parsePostgresStart,
  SSL_ACCEPTED,
  SSL_DECLINED,
  SSL_REQUEST_LENGTH,
} from "../../protocol/postgres.ts";
import { parseProxyHeader } from "../../protocol/proxy-header.ts";
import { refuseClient } from "../close/refuse.ts";
import type { Context } from "../context/context.ts";
import { UNTRUSTED_HEADER } from "../relay/inspection.ts";
import type { Handshake } from "../state/connection.ts";
import { admitClient } from "./admit-client.ts";
import { chooseRoute } from "./choose-route.ts";

export function consumeProxyHeader(context: Context, handshake: Handshake): boolean {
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

export function ruleOutProxyHeader(context: Context, handshake: Handshake): boolean {
  const { status } = parseProxyHeader(handshake.bytes, handshake.length);
  if (status === "absent") handshake.proxyHeader = "absent";
  else if (status !== "incomplete")
    refuseClient(context, handshake.connection, "bad_proxy_header", UNTRUSTED_HEADER);
  return status === "absent";
}

export function answerPostgres(context: Context, handshake: Handshake): boolean {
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
