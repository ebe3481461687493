// What a backend is sent before, or in place of, the client's first bytes.
import { encodeProxyHeader } from "../protocol/proxy-header.ts";
import { passRequests, startRequestStream } from "../protocol/request-stream.ts";
import { refuse } from "./close.ts";
import type { Dialling } from "./connection.ts";
import type { Context } from "./context.ts";

/** False if the client has been refused. */
export function prepareFirstBytes(context: Context, connection: Dialling): boolean {
  const { opening, route, client } = connection;
  if (route.forwardedFor && connection.listener.protocol === "http") {
    connection.requests = startRequestStream({
      client: client.kind === "ip" ? client.ip : "unknown",
      append: route.forwardedFor === "append",
    });
    const rewritten = passRequests(connection.requests, opening.bytes.subarray(0, opening.length));
    if ("why" in rewritten) {
      refuse(context, connection, "malformed", rewritten.why);
      return false;
    }
    opening.outgoing = rewritten;
  }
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
