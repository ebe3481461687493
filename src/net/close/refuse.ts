// Turns a client away with a reply of the router's own, such as a TLS alert or an HTTP status.

import { type CloseReason, isBlockReason, isFailureReason, type Refusal } from "../../model/close-reason.ts";
import { startsTls } from "../../protocol/client-hello.ts";
import { encodeConnectionClose } from "../../protocol/quic/initial.ts";
import { alertFor, encodeRefusal } from "../../protocol/refusal.ts";
import { encodeOrderReply, type OrderReply } from "../../protocol/site/order.ts";
import { BLOCKED, FAILURES, REFUSED } from "../../telemetry/traffic/counters.ts";
import type { Context } from "../context/context.ts";
import { EAGAIN } from "../platform/errno.ts";
import type { Connection, ServedOrder } from "../state/connection.ts";
import { closeConnection, releaseAndLog } from "./close.ts";

const LINGER_MS = 1000;
const LINGER_READS = 8;
/** In a flood of refusals, descriptors matter more than that each client hears why. */
const MAX_LINGERING = 512;

export function refuseClient(context: Context, connection: Connection, reason: Refusal, why?: string): void {
  if (why !== undefined) connection.addDetail(why);
  countRefusal(context, connection, reason);
  replyAndClose(context, connection, reason, encodeReply(connection, reason));
  // Lingering would hold on to the resource that has run out.
  if (reason === "overloaded") closeConnection(context, connection, reason);
}

export function countRefusal(context: Context, connection: Connection, reason: Refusal | "dropped"): void {
  context.count(connection, isFailureReason(reason) ? FAILURES : REFUSED, 1);
  if (isBlockReason(reason)) context.count(connection, BLOCKED, 1);
  if (!isFailureReason(reason)) context.reporter.refused(connection, reason);
}

/** Sends a reply, which must fit in any socket's buffer, and lets the connection linger. */
export function replyAndClose(
  context: Context,
  connection: Connection,
  reason: CloseReason,
  reply?: Uint8Array,
): void {
  const { sockets } = context;
  const { quic, down } = connection;
  if (reply) {
    const sent = quic
      ? context.datagrams.send(quic.socket, reply, quic.path)
      : sockets.write(down.to, reply, reply.length, true);
    down.bytes += Math.max(0, sent);
  }
  releaseAndLog(context, connection, reason);
  connection.phase = { state: "lingering" };
  context.lingeringCount++;
  context.timers.set(connection, context.now + LINGER_MS);
  if (!quic) {
    sockets.shutdown(down.to);
    sockets.watch(down.to);
    drainLingering(context, connection);
  }
  if (context.lingeringCount > MAX_LINGERING) closeConnection(context, connection, reason);
}

/** Discards what a refused client still sends, and closes when it stops or sends too much. */
export function drainLingering(context: Context, connection: Connection): void {
  for (let reads = 0; reads < LINGER_READS; reads++) {
    const count = context.sockets.read(connection.up.from, context.sockets.buffer.length);
    if (count === -EAGAIN) return;
    if (count <= 0) break;
  }
  closeConnection(context, connection, "closed");
}

/** Encodes a site's last reply to an order. */
export function answerOrder(order: ServedOrder, reply: OrderReply): Uint8Array {
  order.isAnswered = true;
  return encodeOrderReply(order.key, reply);
}

function encodeReply(
  { listener, handshake, detail = "" }: Connection,
  reason: Refusal,
): Uint8Array | undefined {
  const { refusal: custom, protocol } = listener;
  // The detail of a denial would tell the router what a forbidden name resolves to.
  const why = reason === "destination_denied" ? "" : detail;
  if (handshake?.servedOrder)
    return answerOrder(handshake.servedOrder, { type: "failed", refusal: reason, why });
  if (custom) {
    const isSilent = custom.silentFor.includes(reason) || custom.bytes.length === 0;
    return isSilent ? undefined : Uint8Array.from(custom.bytes);
  }
  if (handshake?.quic) return encodeConnectionClose(handshake.quic.reader.first, alertFor(reason));
  const isPostgresTls =
    protocol === "postgres" &&
    handshake &&
    (handshake.postgres === "negotiated" || startsTls(handshake.bytes, handshake.length));
  return encodeRefusal(isPostgresTls ? "tls" : protocol, reason);
}
