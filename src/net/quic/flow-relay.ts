// Sends a flow's datagrams on, unchanged. Under a bandwidth limit a flow books time slots as TCP does, and so gets
// the same share. Its sender cannot be paused, so datagrams wait in a short queue, and are dropped when it is full.
import { isLongHeader, MAX_ID_LENGTH, parseLongHeader } from "../../protocol/quic/header.ts";
import { closeConnection } from "../close/close.ts";
import type { Context } from "../context/context.ts";
import { assignLimiters, refundSlot, takeSlot } from "../context/limits.ts";
import { selectAttempt } from "../dial/attempts.ts";
import { completeDial } from "../dial/complete-dial.ts";
import { onDialError } from "../dial/dial.ts";
import { EAGAIN, EMSGSIZE } from "../platform/errno.ts";
import type { ReplyPath } from "../platform/sockets.ts";
import type { QuicConnection } from "../state/connection.ts";
import type { Direction } from "../state/direction.ts";
import { DATAGRAM_OVERHEAD } from "../state/quic-flow.ts";
import { DORMANT_AFTER_MS, makeDormant, wakeFlow } from "./dormancy.ts";

/** Only silence tells that a flow has ended. Browsers give up after 30 seconds. */
const IDLE_MS = 120_000;
const DRAINING_IDLE_MS = 2000;
/** A queue holds this many slots' worth: about 100 ms, for a flow that has the rate to itself. */
const QUEUED_SLOTS = 10;
/** A queue that moves slower than this is kept shorter, since its delay adds to every round trip. */
const SLOW_QUEUE_MS = 250;
const SLOW_QUEUED_SLOTS = 2;
/** A handshake must fit, however low the rate. */
const MIN_QUEUE_BYTES = 16 * 1024;
const MAX_QUEUED_BYTES_PER_WORKER = 16 * 1024 * 1024;

export function onBackendDatagrams(context: Context, connection: QuicConnection, socket: number): void {
  const { datagrams, flows } = context;
  const dial = connection.phase.state === "connecting" ? connection.phase : undefined;
  const attempt = dial && selectAttempt(dial, socket);
  const count = datagrams.receive(socket);
  // A datagram that was too large for the path says nothing against the backend (RFC 9000, section 14).
  if (count === -EAGAIN || count === -EMSGSIZE) return;
  if (count < 0) {
    // After the dial, the two ends know better than an ICMP error whether their connection lives.
    if (attempt) onDialError(context, dial, attempt.address, count);
    return;
  }
  if (attempt) {
    completeDial(context, dial, attempt);
    startFlowRelay(context, connection);
  }
  for (let index = 0; index < count; index++) {
    if (!isLongHeader(datagrams.firstByteAt(index))) continue;
    // This includes Retry packets, since the client's next Initial goes to the ID that they give.
    const header = parseLongHeader(datagrams.bytesAt(index), 0);
    if (!header || header.type === "foreign" || header.source.length > MAX_ID_LENGTH) continue;
    flows.addId(connection, header.source);
    connection.quic.idLength = header.source.length;
    if (header.source !== "") flows.idLengths.add(header.source.length);
  }
  if (wakeFlow(context, connection)) forwardDatagrams(context, connection, connection.down, 0, count);
}

export function startFlowRelay(context: Context, connection: QuicConnection): void {
  connection.activeAt = context.now;
  assignLimiters(context, connection);
  onFlowTimer(context, connection);
}

export function onFlowTimer(context: Context, connection: QuicConnection): void {
  const { now, timers, flows } = context;
  const { timeouts } = context.config;
  const { quic, up, down } = connection;
  if (quic.queues?.size) connection.activeAt = now;
  const idle = Math.min(timeouts.idle || IDLE_MS, context.draining ? DRAINING_IDLE_MS : IDLE_MS);
  const deadline = connection.activeAt + (quic.confirmed ? idle : Math.min(idle, timeouts.hello));
  if (deadline <= now) {
    if (!quic.confirmed) connection.addDetail("the client never finished its handshake");
    closeConnection(context, connection, "idle_timeout");
    return;
  }
  const dormantAt = connection.activeAt + DORMANT_AFTER_MS;
  if (dormantAt <= now && !flows.dormant.has(connection)) makeDormant(context, connection);
  timers.set(connection, dormantAt <= now ? deadline : Math.min(deadline, dormantAt));
  sendQueued(context, connection, up);
  sendQueued(context, connection, down);
}

export function forwardDatagrams(
  context: Context,
  connection: QuicConnection,
  direction: Direction,
  first: number,
  end: number,
): void {
  const { datagrams } = context;
  const { limiter } = direction;
  const send = (from: number, to: number): void =>
    sendAndCount(context, connection, direction, (socket, path) => datagrams.forward(socket, from, to, path));
  const isQueued = connection.quic.queues?.has(direction);
  if (!limiter && !isQueued) {
    send(first, end);
    return;
  }
  let next = first;
  while (limiter && next < end && !isQueued && takeSlot(context, connection, direction)) {
    const from = next;
    let unused = limiter.quantum;
    while (next < end && unused > 0) unused -= datagrams.lengthAt(next++);
    refundSlot(context, limiter, unused);
    send(from, next);
  }
  for (; next < end; next++) enqueue(context, connection, direction, next);
  sendQueued(context, connection, direction);
}

/** Sends the queued datagrams that the limit now allows, and sets the timer for the rest. */
function sendQueued(context: Context, connection: QuicConnection, direction: Direction): void {
  const { limiter } = direction;
  const { queues } = connection.quic;
  const queue = queues?.get(direction);
  if (!queue) return;
  while (queue.datagrams.length > 0 && takeSlot(context, connection, direction)) {
    let unused = limiter?.quantum ?? Infinity;
    while (unused > 0) {
      const datagram = queue.datagrams.shift();
      if (!datagram) break;
      const { bytes, ecn } = datagram;
      unused -= bytes.length;
      queue.bytes -= bytes.length + DATAGRAM_OVERHEAD;
      context.flows.queuedBytes -= bytes.length + DATAGRAM_OVERHEAD;
      sendAndCount(context, connection, direction, (socket, path) =>
        Math.max(0, context.datagrams.send(socket, bytes, path, ecn)),
      );
    }
    if (limiter) refundSlot(context, limiter, unused);
  }
  if (queue.datagrams.length === 0) queues?.delete(direction);
}

/** Calls `send` for each of the direction's receivers. It must return the bytes that left. */
function sendAndCount(
  context: Context,
  connection: QuicConnection,
  direction: Direction,
  send: (socket: number, path?: ReplyPath) => number,
): void {
  const { socket, path, former } = connection.quic;
  const isUp = direction === connection.up;
  let bytes = isUp ? send(direction.to) : send(socket, path);
  if (!isUp && former?.contested && context.now < former.until) bytes += send(socket, former.path);
  context.countBytes(connection, direction, bytes);
}

function enqueue(context: Context, { quic }: QuicConnection, direction: Direction, index: number): void {
  const { flows, now, datagrams } = context;
  quic.queues ??= new Map();
  const queue = quic.queues.get(direction) ?? { datagrams: [], bytes: 0 };
  const isSlow = now - (queue.datagrams[0]?.queuedAt ?? now) > SLOW_QUEUE_MS;
  const room = (direction.limiter?.quantum ?? 0) * (isSlow ? SLOW_QUEUED_SLOTS : QUEUED_SLOTS);
  const isFull =
    queue.bytes >= Math.max(room, MIN_QUEUE_BYTES) || flows.queuedBytes >= MAX_QUEUED_BYTES_PER_WORKER;
  // A flow may always have one datagram waiting, so that it keeps its place among those that share the rate.
  if (isFull && queue.bytes > 0) return;
  const bytes = new Uint8Array(datagrams.bytesAt(index));
  queue.datagrams.push({ bytes, ecn: datagrams.ecnAt(index), queuedAt: now });
  queue.bytes += bytes.length + DATAGRAM_OVERHEAD;
  flows.queuedBytes += bytes.length + DATAGRAM_OVERHEAD;
  quic.queues.set(direction, queue);
}
