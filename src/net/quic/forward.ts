// Sends a flow's datagrams on, unchanged. Under a bandwidth the flow books its turns as a TCP flow does, and so
// gets the same share. Its sender cannot be paused, so datagrams wait in a short queue, and are dropped past that.

import type { Context } from "../context/context.ts";
import { awaitTurn, CLOCK_ORIGIN } from "../context/limits.ts";
import type { Datagrams, Path } from "../platform/sockets.ts";
import { countBytes } from "../relay/relay.ts";
import type { Flow } from "../state/connection.ts";
import { type Datagram, type DatagramQueue, KEPT_OVERHEAD, type QuicConnection } from "../state/quic-flow.ts";

/** How many turns' worth a queue holds: about a tenth of a second, for a flow that has the rate to itself. */
const QUEUED_TURNS = 10;
/** A queue that moves slower than this is kept shorter, since its delay adds to every round trip. */
const SLOW_QUEUE_MS = 250;
const SLOW_QUEUED_TURNS = 2;
/** Room for a handshake, however low the rate. */
const MIN_QUEUE_BYTES = 16 * 1024;
/** For each worker. */
const MAX_QUEUED_BYTES = 16 * 1024 * 1024;

/** Passes on the datagrams of the batch from `first` up to `end`. */
export function forward(
  context: Context,
  connection: QuicConnection,
  flow: Flow,
  first: number,
  end: number,
): void {
  const datagrams = context.sockets.datagrams as Datagrams;
  const { pace } = flow;
  const send = (from: number, to: number): void =>
    sendOn(context, connection, flow, (socket, path) => datagrams.forward(socket, from, to, path));
  const isQueued = connection.quic.queues?.has(flow);
  if (!pace && !isQueued) {
    send(first, end);
    return;
  }
  let next = first;
  while (pace && next < end && !isQueued && awaitTurn(context, flow, pace)) {
    const from = next;
    let unused = pace.quantum;
    while (next < end && unused > 0) unused -= datagrams.lengthAt(next++);
    pace.book(-unused, CLOCK_ORIGIN + context.now);
    send(from, next);
  }
  for (; next < end; next++) enqueue(context, connection, flow, next);
  sendQueued(context, connection, flow);
}

/** Sends those whose turn has come, and sets the timer for the rest. */
export function sendQueued(context: Context, connection: QuicConnection, flow: Flow): void {
  const datagrams = context.sockets.datagrams as Datagrams;
  const { pace } = flow;
  const { queues } = connection.quic;
  const queue = queues?.get(flow);
  if (!queue) return;
  while (queue.datagrams.length > 0 && (!pace || awaitTurn(context, flow, pace))) {
    let unused = pace?.quantum ?? Number.POSITIVE_INFINITY;
    while (queue.datagrams.length > 0 && unused > 0) {
      const { bytes, ecn } = dequeue(context, queue);
      unused -= bytes.length;
      sendOn(context, connection, flow, (socket, path) =>
        Math.max(0, datagrams.send(socket, bytes, path, ecn)),
      );
    }
    pace?.book(-unused, CLOCK_ORIGIN + context.now);
  }
  if (queue.datagrams.length === 0) queues?.delete(flow);
  else context.timers.setAtLatest(connection, flow.turnAt as number);
}

/** `send` gives the bytes that left. */
function sendOn(
  context: Context,
  connection: QuicConnection,
  flow: Flow,
  send: (socket: number, path?: Path) => number,
): void {
  const { socket, path, former } = connection.quic;
  let bytes = flow === connection.up ? send(flow.to) : send(socket, path);
  if (flow === connection.down && former?.contested && context.now < former.until)
    bytes += send(socket, former.path);
  countBytes(context, connection, flow, bytes);
}

function enqueue(
  { flows, now, sockets }: Context,
  { quic }: QuicConnection,
  flow: Flow,
  index: number,
): void {
  const datagrams = sockets.datagrams as Datagrams;
  quic.queues ??= new Map();
  const queue: DatagramQueue = quic.queues.get(flow) ?? { datagrams: [], bytes: 0 };
  const isSlow = now - (queue.datagrams[0]?.queuedAt ?? now) > SLOW_QUEUE_MS;
  const room = (flow.pace?.quantum ?? 0) * (isSlow ? SLOW_QUEUED_TURNS : QUEUED_TURNS);
  // A flow may always have one datagram waiting, so that it keeps its place among those that share the rate.
  if (
    queue.bytes > 0 &&
    (queue.bytes >= Math.max(room, MIN_QUEUE_BYTES) || flows.queuedBytes >= MAX_QUEUED_BYTES)
  )
    return;
  const bytes = new Uint8Array(datagrams.bytesAt(index));
  queue.datagrams.push({ bytes, ecn: datagrams.ecnAt(index), queuedAt: now });
  queue.bytes += bytes.length + KEPT_OVERHEAD;
  flows.queuedBytes += bytes.length + KEPT_OVERHEAD;
  quic.queues.set(flow, queue);
}

function dequeue({ flows }: Context, queue: DatagramQueue): Datagram {
  const datagram = queue.datagrams.shift() as Datagram;
  queue.bytes -= datagram.bytes.length + KEPT_OVERHEAD;
  flows.queuedBytes -= datagram.bytes.length + KEPT_OVERHEAD;
  return datagram;
}
