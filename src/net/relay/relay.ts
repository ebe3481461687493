// Moves bytes between the two sockets. A flow reads only when its last bytes are written, so a slow
// reader holds back the sender instead of filling memory.
import type { Pace } from "../../routing/rate-limiter.ts";
import { BYTES_DOWN, BYTES_UP } from "../../telemetry/counters.ts";
import { type Context, enqueue } from "../context/context.ts";
import { awaitTurn, CLOCK_ORIGIN, setPace } from "../context/limits.ts";
import { EAGAIN } from "../platform/errno.ts";
import { ENDED, FAILED, type Pipe, type Pipes, READABLE, URGENT, WRITABLE } from "../platform/sockets.ts";
import { isOnTick } from "../state/batch.ts";
import type { Connection, Flow } from "../state/connection.ts";
import {
  countUninspected,
  followHttp,
  noteUninspected,
  passesScreen,
  UNTRUSTED_HEADER,
} from "./inspection.ts";
import {
  closeWhenDelivered,
  cutOff,
  discardInput,
  endFlow,
  onReceiverFailure,
  onSourceFailure,
  onWriteError,
} from "./teardown.ts";

const MAX_SPLICE = 1024 * 1024;
/** Below this, a splice costs more than a copy. */
const MIN_SPLICE = 8 * 1024;
/** Chunks of an HTTP body share a pipe, so smaller ones are still worth splicing. */
const MIN_SPLICED_CHUNK = 4 * 1024;
const SMALL_SPLICES = 4;
/** Most connections are over by then, and are spared the system calls. */
const KEEPALIVE_AFTER_MS = 250;

/** Records what an event says of the socket that `flow` reads from. */
export function noteReadable(flow: Flow, events: number): void {
  if (events & READABLE) flow.readable = true;
  if (events & ENDED) flow.ended = true;
  if (events & (FAILED | URGENT)) flow.unsure = true;
}

export function startRelay(context: Context, connection: Connection): void {
  connection.state = "relaying";
  connection.activeAt = context.now;
  setPace(context, connection);
  context.timers.set(connection, context.now + KEEPALIVE_AFTER_MS);
  context.sockets.watch(connection.down.from);
  relay(context, connection);
}

export function onRelayEvent(context: Context, connection: Connection, socket: number, events: number): void {
  const fromClient = socket === connection.up.from;
  const outgoing = fromClient ? connection.down : connection.up;
  noteReadable(fromClient ? connection.up : connection.down, events);
  if (events & WRITABLE) outgoing.writable = true;
  if (events & FAILED) onReceiverFailure(context, connection, outgoing);
  relay(context, connection);
}

/** Moves what can be moved in both directions, and closes once both have ended. */
export function relay(context: Context, connection: Connection): void {
  const { up, down } = connection;
  pump(context, connection, up);
  pump(context, connection, down);
  if (up.done && down.done) closeWhenDelivered(context, connection);
}

/** One read at most, so that a fast flow cannot keep the others waiting. */
function pump(context: Context, connection: Connection, flow: Flow): void {
  if (flow.discarding && flow.readable) discardInput(context, connection, flow);
  if (!isReady(context, connection, flow)) return;
  const { pipes, buffer } = context.sockets;
  const maySplice = pipes && flow.bulk > 0 && !flow.pace && countUninspected(context, connection, flow) !== 0;
  const pipe = maySplice ? pipes.take() : undefined;
  if (pipe) splice(context, connection, flow, pipe);
  else if (!flow.pace) copy(context, connection, flow, buffer.length);
  else if (!copyPaced(context, connection, flow, flow.pace)) return;
  if (isReady(context, connection, flow)) enqueue(context, connection);
}

/** Writes what the flow holds. True if it can then be read from. */
function isReady(context: Context, connection: Connection, flow: Flow): boolean {
  if (flow.done) return false;
  if ((flow.pending || flow.pipe) && !flush(context, connection, flow)) context.batching?.noteBlocked(flow);
  else if (isStalled(connection, flow)) context.batching?.stop(flow);
  else if (flow.readable) return true;
  else context.batching?.noteCaughtUp(context, connection, flow);
  return false;
}

function isStalled({ http, up }: Connection, flow: Flow): boolean {
  return http?.stall !== undefined && flow === up;
}

/** False if the flow must wait for its turn. */
function copyPaced(context: Context, connection: Connection, flow: Flow, pace: Pace): boolean {
  if (!awaitTurn(context, flow, pace)) {
    context.timers.setAtLatest(connection, flow.turnAt as number);
    return false;
  }
  const before = flow.bytes;
  copy(context, connection, flow, pace.quantum);
  const unused = pace.quantum - (flow.bytes - before);
  if (unused > 0) pace.book(-unused, CLOCK_ORIGIN + context.now);
  return true;
}

function copy(context: Context, connection: Connection, flow: Flow, limit: number): void {
  const { sockets } = context;
  const { buffer } = sockets;
  const count = sockets.read(flow.from, limit);
  if (count <= 0) {
    if (count === -EAGAIN) flow.readable = false;
    else if (count === 0) endFlow(context, connection, flow);
    else onSourceFailure(context, connection, flow);
    return;
  }
  const { http, up } = connection;
  if (connection.screened !== undefined && flow === up && !passesScreen(connection, buffer, count)) {
    cutOff(context, connection, "bad_proxy_header", UNTRUSTED_HEADER);
    return;
  }
  // The bytes of a request count once they are passed on, since they may yet go to another backend.
  const heldBefore = http?.held.length ?? 0;
  const bytes = http ? followHttp(context, connection, http, flow, buffer.subarray(0, count)) : buffer;
  const length = http ? bytes.length : count;
  countBytes(context, connection, flow, count + heldBefore - (http?.held.length ?? 0));
  context.batching?.noteRead(context, connection, flow, count);

  // A short read has emptied the socket, which spares the read that would say so.
  const emptied = count < limit && !flow.unsure;
  const last = emptied && flow.ended && !isStalled(connection, flow);
  flow.bulk = count >= (isOnTick(flow.batch) ? MIN_SPLICE : buffer.length) ? SMALL_SPLICES : 0;
  if (emptied && !flow.ended) flow.readable = false;

  const written = length === 0 ? 0 : sockets.write(flow.to, bytes, length, last);
  if (written === length) {
    if (last) endFlow(context, connection, flow);
    return;
  }
  flow.pending = new Uint8Array(bytes.subarray(Math.max(written, 0), length));
  flow.writable = false;
  if (written < 0 && written !== -EAGAIN) onWriteError(context, connection, flow, written);
}

function splice(context: Context, connection: Connection, flow: Flow, pipe: Pipe): void {
  const stop = fillPipe(context, connection, flow, pipe);
  if (pipe.bytes > 0) {
    countBytes(context, connection, flow, pipe.bytes);
    context.batching?.noteRead(context, connection, flow, pipe.bytes);
    if (stop !== "limit" && context.batching?.leavesRestToTick(flow, pipe.bytes)) flow.readable = false;
    flow.pipe = pipe;
    flow.bulk = pipe.bytes >= MIN_SPLICE ? SMALL_SPLICES : flow.bulk - 1;
    return;
  }
  context.sockets.pipes?.release(pipe);
  if (stop === -EAGAIN && !flow.unsure) flow.readable = false;
  // A splice stops at urgent data as it does at the end. Only a read tells them apart.
  else if (stop === "limit" || stop === 0 || stop === -EAGAIN) flow.bulk = 0;
  else onSourceFailure(context, connection, flow);
}

/**
 * One splice for most streams, and one for each chunk of an HTTP body. Returns the result of the last,
 * or `limit` if the socket may have more bytes than were allowed in.
 */
function fillPipe(context: Context, connection: Connection, flow: Flow, pipe: Pipe): number | "limit" {
  for (;;) {
    const limit = Math.min(MAX_SPLICE - pipe.bytes, countUninspected(context, connection, flow));
    if (limit <= 0) return limit || "limit";
    const count = (context.sockets.pipes as Pipes).fill(pipe, flow.from, limit);
    if (count > 0) noteUninspected(connection, flow, count);
    if (count < limit) return count;
    if (count < MIN_SPLICED_CHUNK && pipe.bytes > count) return "limit";
  }
}

/** Writes the bytes that the flow holds. True if none are left. */
function flush(context: Context, connection: Connection, flow: Flow): boolean {
  if (!flow.writable) return false;
  const { sockets } = context;
  const { pipe, pending } = flow;
  const length = pipe ? pipe.bytes : (pending as Uint8Array).length;
  const written = pipe
    ? (sockets.pipes as Pipes).drain(pipe, flow.to)
    : sockets.write(flow.to, pending as Uint8Array, length, false);
  if (written < 0 && written !== -EAGAIN) {
    onWriteError(context, connection, flow, written);
    return false;
  }
  if (written > 0) connection.activeAt = context.now;
  if (written === length) {
    if (pipe) sockets.pipes?.release(pipe);
    flow.pipe = flow.pending = undefined;
    return true;
  }
  if (written > 0) flow.pending = pending?.subarray(written);
  flow.writable = false;
  return false;
}

export function countBytes(context: Context, connection: Connection, flow: Flow, count: number): void {
  const field = flow === connection.up ? BYTES_UP : BYTES_DOWN;
  flow.bytes += count;
  connection.activeAt = context.now;
  context.plan.totals.add(field, count);
  connection.listener.counters.add(field, count);
  connection.route?.counters.add(field, count);
  // While the backend may still change, its share waits.
  if (field === BYTES_DOWN || !connection.opening) connection.backend?.counters.add(field, count);
}
