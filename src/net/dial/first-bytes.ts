import { malformed } from "../../protocol/bytes.ts";
import { createRequestStream } from "../../protocol/http/request-stream.ts";
import { encodeProxyHeader } from "../../protocol/proxy-header.ts";
import { refuseClient } from "../close/refuse.ts";
import type { Context } from "../context/context.ts";
import { followHttp } from "../relay/inspection.ts";
import type { DialState } from "../state/connection.ts";

/** Adds the route's PROXY header and X-Forwarded-For to the client's bytes. Returns false if it refuses the client. */
export function prepareFirstBytes(context: Context, dial: DialState): boolean {
  const { connection, handshake, route } = dial;
  if (mustFollowHttp(dial) && !startFollowingHttp(context, dial)) return false;
  if (!route.proxyProtocol) return true;
  const { client } = connection;
  connection.local ??= context.sockets.localAddress(connection.up.from);
  dial.proxyHeader = encodeProxyHeader(route.proxyProtocol, { client, local: connection.local });
  // A Postgres server gets the header earlier, with the request for TLS.
  if (handshake.postgres === "negotiated") return true;
  const bytes = dial.firstBytes ?? handshake.bytes.subarray(0, handshake.length);
  dial.firstBytes = Buffer.concat([dial.proxyHeader, bytes]);
  return true;
}

function mustFollowHttp({ connection: { listener }, route, handshake }: DialState): boolean {
  if (listener.protocol !== "http") return false;
  return route.forwardedFor !== undefined || !(listener.firstRequestOnly || handshake.unreadable);
}

function startFollowingHttp(context: Context, dial: DialState): boolean {
  const { connection, handshake, route } = dial;
  const { client, up } = connection;
  const http = createRequestStream(
    route.forwardedFor && {
      client: client.kind === "ip" ? client.ip : "unknown",
      append: route.forwardedFor === "append",
    },
  );
  const passed = followHttp(context, connection, http, up, handshake.bytes.subarray(0, handshake.length));
  // Routing the first request again would only bring it back here.
  const isUnclear = http.first && http.stall?.status === "elsewhere";
  const stall = isUnclear ? malformed("the request's host is unclear") : http.stall;
  if (stall && "why" in stall) {
    refuseClient(context, connection, stall.status, stall.why);
    return false;
  }
  dial.http = http;
  // The bytes are copied, since they may lie in the worker's shared buffer.
  dial.firstBytes = Buffer.from(passed);
  up.bytes = handshake.length - http.held.length;
  return true;
}
