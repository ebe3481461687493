// What a backend is sent before, or in place of, the client's first bytes.
import { malformed } from "../../protocol/bytes.ts";
import { startRequestStream } from "../../protocol/http/request-stream.ts";
import { encodeProxyHeader } from "../../protocol/proxy-header.ts";
import { refuse } from "../close/close.ts";
import type { Context } from "../context/context.ts";
import { followHttp } from "../relay/inspection.ts";
import type { Dialling } from "../state/connection.ts";

/** False if the client has been refused. */
export function prepareFirstBytes(context: Context, connection: Dialling): boolean {
  const { opening, route, client } = connection;
  if (mustFollowRequests(connection) && !startFollowing(context, connection)) return false;
  if (route.proxyProtocol) {
    connection.local ??= context.sockets.localAddress(connection.up.from);
    const header = encodeProxyHeader(route.proxyProtocol, { client, local: connection.local });
    connection.added = header.length;
    if (opening.postgres === "negotiated") opening.prefix = header;
    else
      opening.outgoing = Buffer.concat([
        header,
        opening.outgoing ?? opening.bytes.subarray(0, opening.length),
      ]);
  }
  return true;
}

function mustFollowRequests({ listener, route, opening }: Dialling): boolean {
  if (listener.protocol !== "http") return false;
  return route.forwardedFor !== undefined || !(listener.firstRequestOnly || opening.unreadable);
}

function startFollowing(context: Context, connection: Dialling): boolean {
  const { opening, route, client, up } = connection;
  const http = startRequestStream(
    route.forwardedFor && {
      client: client.kind === "ip" ? client.ip : "unknown",
      append: route.forwardedFor === "append",
    },
  );
  const passed = followHttp(context, connection, http, up, opening.bytes.subarray(0, opening.length));
  // Routing the first request again would only bring it back here.
  const stall =
    http.first && http.stall?.status === "elsewhere"
      ? malformed("the request's host is unclear")
      : http.stall;
  if (stall && "why" in stall) {
    refuse(context, connection, stall.status, stall.why);
    return false;
  }
  connection.http = http;
  // The opening's bytes may lie in the worker's shared buffer.
  opening.outgoing = Buffer.from(passed);
  up.bytes = opening.length - http.held.length;
  return true;
}
