// From a client's first datagram to a backend's first.

import { finish, note, refuse } from "../close/close.ts";
import type { Context } from "../context/context.ts";
import { admit, begin, type Reading, route, shedSurplus, takeName } from "../hello/choose-route.ts";
import type { Datagrams } from "../platform/sockets.ts";
import { countBytes } from "../relay/relay.ts";
import { KEPT_OVERHEAD, type QuicConnection } from "../state/quic-flow.ts";
import { evictDormant } from "./dormancy.ts";

/** For each worker. */
export const MAX_FLOWS = 16_384;
/** Anyone can start these from a forged address, so the oldest make way. */
export const MAX_UNCONFIRMED = 2048;
const MAX_KEPT_BYTES = 128 * 1024;

/** False if the client has been refused. */
export function openFlow(context: Context, connection: QuicConnection): boolean {
  const { flows, sockets } = context;
  const reading = begin(context, connection);
  flows.add(connection);
  context.timers.set(connection, context.now + context.plan.timeouts.hello);
  const crowded = (flows.all.size > MAX_FLOWS || !sockets.hasRoom()) && !evictDormant(context, 1);
  const [oldest] = flows.unconfirmed;
  if (oldest && oldest !== connection && (crowded || flows.unconfirmed.size > MAX_UNCONFIRMED)) {
    note(oldest, "too many QUIC handshakes are unfinished");
    finish(context, oldest, "overloaded");
  } else if (crowded) {
    refuse(context, connection, "overloaded", "there are too many QUIC flows");
    return false;
  }
  return admit(context, reading);
}

/** For a flow whose backend has not answered yet. */
export function takeEarlyDatagram(
  context: Context,
  connection: QuicConnection,
  datagram: Buffer,
  ecn: number,
): void {
  const { handshake } = connection.quic;
  if (!handshake) return;
  handshake.bytes += datagram.length;
  const kept = handshake.bytes + KEPT_OVERHEAD * handshake.datagrams.length;
  if (kept <= MAX_KEPT_BYTES) {
    handshake.datagrams.push({ bytes: Buffer.from(datagram), ecn });
    context.buffers.charge(connection, kept + handshake.reader.size);
  }

  if (connection.state !== "reading") {
    countBytes(context, connection, connection.up, datagram.length);
    if (connection.state === "connecting")
      (context.sockets.datagrams as Datagrams).send(connection.up.to, datagram, undefined, ecn);
  } else if (kept > MAX_KEPT_BYTES)
    refuse(context, connection, "oversized", `the hello's datagrams take over ${MAX_KEPT_BYTES} bytes`);
  else readHello(context, connection as QuicConnection & Reading, datagram);
  shedSurplus(context);
}

function readHello(context: Context, connection: QuicConnection & Reading, datagram: Buffer): void {
  const { handshake } = connection.quic;
  const hello = handshake?.reader.read(datagram);
  if (!handshake || !hello || hello.status === "incomplete") return;
  if (hello.status !== "complete") {
    refuse(context, connection, hello.status, hello.why);
    return;
  }
  connection.alpn = hello.alpn;
  if (takeName(connection, hello.name)) route(context, connection, handshake.bytes);
  else refuse(context, connection, "malformed", "the server name is not a host name");
}
