// Handles a QUIC client's datagrams from its first until a backend answers.
import type { HelloReader } from "../../protocol/quic/hello-reader.ts";
import { closeConnection } from "../close/close.ts";
import { refuseClient } from "../close/refuse.ts";
import type { Context } from "../context/context.ts";
import { admitClient, evictHandshakes, startHandshake } from "../hello/admit-client.ts";
import { chooseRoute, setServerName } from "../hello/choose-route.ts";
import type { Handshake, QuicConnection } from "../state/connection.ts";
import { DATAGRAM_OVERHEAD } from "../state/quic-flow.ts";
import { evictDormant } from "./dormancy.ts";

const MAX_FLOWS_PER_WORKER = 16_384;
/** Anyone can start an unconfirmed flow from a forged address, so the oldest make way. */
const MAX_UNCONFIRMED = 2048;
const MAX_STORED_BYTES = 128 * 1024;

/** Returns false if it refuses the client. */
export function openFlow(context: Context, connection: QuicConnection, reader: HelloReader): boolean {
  const { flows, sockets } = context;
  startHandshake(context, connection).quic = { reader, datagrams: [], bytes: 0 };
  flows.add(connection);
  context.timers.set(connection, context.now + context.config.timeouts.hello);
  const isFull =
    (flows.all.size > MAX_FLOWS_PER_WORKER || !sockets.hasSpareFds()) && !evictDormant(context, 1);
  const [oldest] = flows.unconfirmed;
  if (oldest && oldest !== connection && (isFull || flows.unconfirmed.size > MAX_UNCONFIRMED)) {
    oldest.addDetail("too many QUIC handshakes are unfinished");
    closeConnection(context, oldest, "overloaded");
  } else if (isFull) {
    refuseClient(context, connection, "overloaded", "there are too many QUIC flows");
    return false;
  }
  return admitClient(context, connection);
}

export function onHandshakeDatagram(
  context: Context,
  connection: QuicConnection,
  datagram: Buffer,
  ecn: number,
): void {
  const { phase, up } = connection;
  const quic = connection.handshake?.quic;
  if (!quic) return;
  quic.bytes += datagram.length;
  const stored = quic.bytes + DATAGRAM_OVERHEAD * quic.datagrams.length;
  if (stored <= MAX_STORED_BYTES) {
    quic.datagrams.push({ bytes: Buffer.from(datagram), ecn });
    context.buffers.setSize(connection, stored + quic.reader.size);
  }

  if (phase.state !== "reading") {
    context.countBytes(connection, up, datagram.length);
    if (phase.state === "connecting") context.datagrams.send(up.to, datagram, undefined, ecn);
  } else if (stored > MAX_STORED_BYTES) {
    const why = `the hello's datagrams take over ${MAX_STORED_BYTES} bytes`;
    refuseClient(context, connection, "oversized", why);
  } else parseQuicHello(context, phase, quic.reader, datagram);
  evictHandshakes(context);
}

function parseQuicHello(context: Context, handshake: Handshake, reader: HelloReader, datagram: Buffer): void {
  const { connection } = handshake;
  const hello = reader.read(datagram);
  if (hello.status === "incomplete") return;
  if (hello.status !== "complete") {
    refuseClient(context, connection, hello.status, hello.why);
    return;
  }
  connection.alpn = hello.alpn;
  if (setServerName(handshake, hello.name)) chooseRoute(context, handshake);
  else refuseClient(context, connection, "malformed", "the server name is not a host name");
}
