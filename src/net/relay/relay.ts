// Moves bytes between the two sockets. A direction reads only when its last bytes are written, so a slow
// reader holds back the sender instead of filling memory.
import type { Context } from "../context/context.ts";
import { assignLimiters, refundSlot, takeSlot } from "../context/limits.ts";
import { EAGAIN } from "../platform/errno.ts";
import { ENDED, FAILED, type Pipe, type Pipes, READABLE, URGENT, WRITABLE } from "../platform/sockets.ts";
import type { RelayState } from "../state/connection.ts";
import type { Direction } from "../state/direction.ts";
import {
  countSpliceable,
  followHttp,
  onSpliced,
  revealsProxyHeader,
  UNTRUSTED_HEADER,
} from "./inspection.ts";
import {
  abortRelay,
  closeWhenDelivered,
  discardInput,
  endDirection,
  onReceiverFailure,
  onSourceFailure,
  onWriteError,
} from "./teardown.ts";

const MAX_SPLICE = 1024 * 1024;
/** Below this, a splice costs more than a copy. */
const MIN_SPLICE = 8 * 1024;
/** Chunks of an HTTP body share a pipe, so smaller ones are still worth splicing. */
const MIN_SPLICED_CHUNK = 4 * 1024;
const SPLICE_CREDIT = 4;
/** Most connections are over by then, and are spared the system calls for keep-alive. */
const KEEPALIVE_AFTER_MS = 250;

export function recordReadiness(direction: Direction, events: number): void {
  if (events & READABLE) direction.readable = true;
  if (events & ENDED) direction.ended = true;
  if (events & (FAILED | URGENT)) direction.mustDrain = true;
}

export function startRelay(context: Context, relay: RelayState): void {
  const { connection } = relay;
  connection.activeAt = context.now;
  assignLimiters(context, connection);
  context.timers.set(connection, context.now + KEEPALIVE_AFTER_MS);
  context.sockets.watch(connection.down.from);
  relayBytes(context, relay);
}

export function onRelayEvent(context: Context, relay: RelayState, socket: number, events: number): void {
  const { up, down } = relay.connection;
  const outgoing = socket === up.from ? down : up;
  recordReadiness(socket === up.from ? up : down, events);
  if (events & WRITABLE) outgoing.writable = true;
  if (events & FAILED) onReceiverFailure(context, relay, outgoing);
  relayBytes(context, relay);
}

export function relayBytes(context: Context, relay: RelayState): void {
  const { up, down } = relay.connection;
  pump(context, relay, up);
  pump(context, relay, down);
  if (up.done && down.done) closeWhenDelivered(context, relay);
}

/** Reads once at most, so that a fast stream cannot keep the others waiting. */
function pump(context: Context, relay: RelayState, direction: Direction): void {
  if (direction.discarding && direction.readable) discardInput(context, relay, direction);
  if (!prepareToRead(context, relay, direction)) return;
  const { pipes, buffer } = context.sockets;
  const { limiter, spliceCredit } = direction;
  const maySplice = pipes && spliceCredit > 0 && !limiter && countSpliceable(context, relay, direction) !== 0;
  const pipe = maySplice && pipes.acquire();
  if (pipe) splice(context, relay, direction, pipes, pipe);
  else if (!limiter) copy(context, relay, direction, buffer.length);
  else if (takeSlot(context, relay.connection, direction)) {
    const before = direction.bytes;
    copy(context, relay, direction, limiter.quantum);
    const unused = limiter.quantum - (direction.bytes - before);
    if (unused > 0) refundSlot(context, limiter, unused);
  } else return;
  if (prepareToRead(context, relay, direction)) context.enqueue(relay);
}

/** Writes what the direction holds. Returns true if its source can then be read. */
function prepareToRead(context: Context, relay: RelayState, direction: Direction): boolean {
  const { batching } = context;
  if (direction.done) return false;
  if (!flush(context, relay, direction)) batching?.onBlocked(direction);
  else if (isStalled(relay, direction)) batching?.makePrompt(direction);
  else if (direction.readable) return true;
  else batching?.onCaughtUp(relay, direction);
  return false;
}

function isStalled({ http, connection }: RelayState, direction: Direction): boolean {
  return http?.stall !== undefined && direction === connection.up;
}

function copy(context: Context, relay: RelayState, direction: Direction, limit: number): void {
  const { sockets } = context;
  const { buffer } = sockets;
  const count = sockets.read(direction.from, limit);
  if (count <= 0) {
    if (count === -EAGAIN) direction.readable = false;
    else if (count === 0) endDirection(context, relay, direction);
    else onSourceFailure(context, relay, direction);
    return;
  }
  const { http, connection } = relay;
  const mayStartHeader = connection.proxyPrefix !== undefined && direction === connection.up;
  if (mayStartHeader && revealsProxyHeader(connection, buffer, count)) {
    abortRelay(context, relay, "bad_proxy_header", UNTRUSTED_HEADER);
    return;
  }
  // The bytes of a request count once they are passed on, since they may yet go to another backend.
  const heldBefore = http?.held.length ?? 0;
  const bytes = http ? followHttp(context, connection, http, direction, buffer.subarray(0, count)) : buffer;
  const length = http ? bytes.length : count;
  context.countBytes(connection, direction, count + heldBefore - (http?.held.length ?? 0));
  context.batching?.onRead(relay, direction, count);

  // A short read has emptied the socket, which spares the read that would say so.
  const emptied = count < limit && !direction.mustDrain;
  const isLast = emptied && direction.ended && !isStalled(relay, direction);
  direction.spliceCredit = count >= (direction.isOnTick ? MIN_SPLICE : buffer.length) ? SPLICE_CREDIT : 0;
  if (emptied && !direction.ended) direction.readable = false;

  const written = length === 0 ? 0 : sockets.write(direction.to, bytes, length, isLast);
  if (written === length) {
    if (isLast) endDirection(context, relay, direction);
    return;
  }
  direction.pending = new Uint8Array(bytes.subarray(Math.max(written, 0), length));
  direction.writable = false;
  if (written < 0 && written !== -EAGAIN) onWriteError(context, relay, direction, written);
}

function splice(context: Context, relay: RelayState, direction: Direction, pipes: Pipes, pipe: Pipe): void {
  const { batching } = context;
  const result = fillPipe(context, relay, direction, pipes, pipe);
  if (pipe.bytes > 0) {
    context.countBytes(relay.connection, direction, pipe.bytes);
    batching?.onRead(relay, direction, pipe.bytes);
    if (result !== "limit" && batching?.leavesRestToTick(direction, pipe.bytes)) direction.readable = false;
    direction.pipe = pipe;
    direction.spliceCredit = pipe.bytes >= MIN_SPLICE ? SPLICE_CREDIT : direction.spliceCredit - 1;
    return;
  }
  pipes.release(pipe);
  if (result === -EAGAIN && !direction.mustDrain) direction.readable = false;
  // A splice stops at urgent data as it does at the end. Only a read tells them apart.
  else if (result === "limit" || result === 0 || result === -EAGAIN) direction.spliceCredit = 0;
  else onSourceFailure(context, relay, direction);
}

/**
 * Splices once, or once for each chunk of an HTTP body. Returns the result of the last splice, or `limit` if the
 * socket may have more bytes than were allowed in.
 */
function fillPipe(
  context: Context,
  relay: RelayState,
  direction: Direction,
  pipes: Pipes,
  pipe: Pipe,
): number | "limit" {
  for (;;) {
    const limit = Math.min(MAX_SPLICE - pipe.bytes, countSpliceable(context, relay, direction));
    if (limit <= 0) return limit || "limit";
    const count = pipes.fill(pipe, direction.from, limit);
    if (count > 0) onSpliced(relay, direction, count);
    if (count < limit) return count;
    if (count < MIN_SPLICED_CHUNK && pipe.bytes > count) return "limit";
  }
}

/** Writes the bytes that the direction holds. Returns true if none are left. */
function flush(context: Context, relay: RelayState, direction: Direction): boolean {
  const { sockets } = context;
  const { pipe, pending, to } = direction;
  if (!pipe && !pending) return true;
  if (!direction.writable) return false;
  const length = pipe?.bytes ?? pending?.length;
  let written = 0;
  if (pipe && sockets.pipes) written = sockets.pipes.drain(pipe, to);
  else if (pending) written = sockets.write(to, pending, pending.length, false);
  if (written < 0 && written !== -EAGAIN) {
    onWriteError(context, relay, direction, written);
    return false;
  }
  if (written > 0) relay.connection.activeAt = context.now;
  if (written === length) {
    if (pipe) sockets.pipes?.release(pipe);
    direction.pipe = direction.pending = undefined;
    return true;
  }
  if (written > 0) direction.pending = pending?.subarray(written);
  direction.writable = false;
  return false;
}
