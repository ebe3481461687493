// A server writes one TLS record at a time, and waking for each costs a relay more than moving it does. So long
// streams stop waking the worker, and are read together on one tick, much as a network driver polls under load.

import { type Context, enqueue } from "../context/context.ts";
import type { QuietReads } from "../platform/sockets.ts";
import { Batch, isOnTick } from "../state/batch.ts";
import { type Connection, type Flow, reverseOf } from "../state/connection.ts";
import { StreamLoad } from "./stream-load.ts";

/** The longest that a byte waits. */
const TICK_MS = 1;
/** After this many ticks without a byte, the worker sleeps until one comes. */
const MAX_EMPTY_TICKS = 3;

/** This much passes at once after the receiver has sent anything: a reply of 128 kB, and its framing. */
const PROMPT_BYTES = 160 * 1024;
/** A smaller read is a message rather than part of a stream. A few in a row end the stream. */
const MIN_STREAM_READ = 1024;
const MAX_SMALL_READS = 4;
/** A stall costs a transfer about a tick, so allowing one in this time keeps the loss under 2%. */
const MS_PER_STALL = 64;
/** A receiver that takes this much between replies has a window so large that only a long path can empty it. */
const AMPLE_STREAK = 1536 * 1024;

/** The kernel enlarges a socket's buffer to fit its mark, so the mark doubles only as a stream reaches it. */
const MIN_MARK = 256 * 1024;
const MAX_MARK = 1024 * 1024;
/** A flow that reads this much at once could fill its window between ticks, which a mark prevents. */
const FAST_READ = 192 * 1024;
/** A marked flow is polled instead, once it has had no such read for this long. */
const FAST_MS = 16;

/** The smallest pipe may be full with this much, since each segment takes one of its 64 slots. */
const MAYBE_FULL_PIPE = 80 * 1024;
/** Less than this has probably come since the splice. */
const MIN_LEFT_OVER = 32 * 1024;

/** Chooses the ReadMode of each of one worker's flows, and reads those that are on its tick. */
export class ReadBatching {
  private readonly reads: QuietReads;
  private readonly onEvent: (socket: number, events: number) => void;
  private readonly load = new StreamLoad();
  private readonly marked = new Map<Flow, Connection>();
  private ticking = false;
  private emptyTicks = 0;

  /** `onEvent` gets the events of polled sockets. */
  constructor(reads: QuietReads, onEvent: (socket: number, events: number) => void) {
    this.reads = reads;
    this.onEvent = onEvent;
  }

  /** For each read that brought bytes, before they are passed on. */
  noteRead({ now }: Context, connection: Connection, flow: Flow, count: number): void {
    this.noteReply(reverseOf(connection, flow), now);
    const { batch } = flow;
    if (count < MIN_STREAM_READ) {
      if (!batch || !isOnTick(batch) || ++batch.smallReads < MAX_SMALL_READS) return;
      flow.streak = 0;
      this.stop(flow);
      return;
    }
    if (!flow.pace) flow.streak += count;
    if (flow.streak < PROMPT_BYTES) return;
    const isWorthATick = !this.load.isLow(now);
    this.load.add(count, now);
    if (!batch || !isOnTick(batch)) return;
    batch.smallReads = 0;
    if (!isWorthATick) this.stop(flow);
    else if (count < FAST_READ) this.keepTicking();
    else this.mark(connection, flow, count >= batch.mark ? 2 * batch.mark : batch.mark, now);
  }

  /** After a short splice of `count` bytes: whether the flow can do without another, which would likely find nothing. */
  leavesRestToTick(flow: Flow, count: number): boolean {
    if (!isOnTick(flow.batch) || flow.ended || flow.unsure) return false;
    return count < MAYBE_FULL_PIPE || this.reads.unread(flow.from) < MIN_LEFT_OVER;
  }

  /** For a flow that has passed on all that its source had. */
  noteCaughtUp({ now, plan }: Context, connection: Connection, flow: Flow): void {
    const { batch } = flow;
    // Urgent data would keep a polled socket ready for ever, with nothing to read.
    if (batch?.mode === "muted" || flow.unsure) this.stop(flow);
    // Only a tick would find the last bytes below a mark.
    else if (batch?.mode === "marked" && (!this.ticking || now - batch.fastAt > FAST_MS))
      this.poll(flow, batch);
    if (flow.streak < PROMPT_BYTES || isOnTick(batch) || flow.unsure || !plan.batching) return;
    if (this.load.isHigh(now) && (batch?.promptUntil ?? now) <= now)
      this.mark(connection, flow, MIN_MARK, now);
  }

  /** For a flow whose receiver has no room. Muting delays nothing, so it does not depend on the `batching` key. */
  noteBlocked(flow: Flow): void {
    if (!flow.readable || flow.done || flow.batch?.mode === "muted") return;
    this.stop(flow);
    this.reads.mute(flow.from, true);
    flow.batch ??= new Batch();
    flow.batch.mode = "muted";
  }

  /** Makes the flow prompt. An event then announces any bytes that its source already holds. */
  stop(flow: Flow): void {
    const { batch } = flow;
    if (!batch) return;
    if (batch.mode === "muted") this.reads.mute(flow.from, false);
    else if (batch.mode === "polled") this.reads.stopPolling(flow.from);
    else if (this.marked.delete(flow)) this.reads.setMark(flow.from, 1);
    batch.mode = "prompt";
  }

  /** Makes both flows prompt, and has each earn its batching anew. */
  reset({ up, down }: Connection): void {
    this.stop(up);
    this.stop(down);
    up.streak = down.streak = 0;
  }

  /** Whether an event is the call for a tick, rather than that of a socket. */
  isAlarm(socket: number): boolean {
    return this.reads.isAlarm(socket);
  }

  tick(context: Context): void {
    const { reads } = this;
    this.ticking &&= ++this.emptyTicks <= MAX_EMPTY_TICKS;
    if (this.ticking) reads.alarmAfter(TICK_MS);
    for (const [flow, connection] of this.marked) {
      flow.readable = true;
      enqueue(context, connection);
    }
    const count = reads.poll();
    for (let index = 0; index < count; index++) this.onEvent(reads.socketAt(index), reads.eventsAt(index));
    if (!this.ticking) reads.alarmWhenPolledIsReadable();
  }

  private poll(flow: Flow, batch: Batch): void {
    this.reads.startPolling(flow.from);
    this.stop(flow);
    batch.mode = "polled";
  }

  private mark(connection: Connection, flow: Flow, bytes: number, now: number): void {
    flow.batch ??= new Batch();
    const { batch } = flow;
    const mark = Math.min(MAX_MARK, bytes);
    if (batch.mode !== "marked") this.stop(flow);
    if ((batch.mode !== "marked" || mark !== batch.mark) && !this.reads.setMark(flow.from, mark)) {
      batch.promptUntil = Number.POSITIVE_INFINITY;
      return;
    }
    batch.mode = "marked";
    batch.mark = mark;
    batch.fastAt = now;
    batch.smallReads = 0;
    batch.delayed = true;
    this.marked.set(flow, connection);
    this.keepTicking();
  }

  private keepTicking(): void {
    if (!this.ticking) this.reads.alarmAfter(TICK_MS);
    this.ticking = true;
    this.emptyTicks = 0;
  }

  /**
   * The flow's receiver has sent bytes. They are encrypted and may be a request, so what follows must be prompt.
   * If the source has nothing more to send, it may have been waiting for them, and a tick has stalled it.
   */
  private noteReply(flow: Flow, now: number): void {
    const { batch, streak } = flow;
    flow.streak = 0;
    if (!batch?.delayed) return;
    batch.delayed = false;
    if (batch.mode === "muted") return;
    this.stop(flow);
    if (this.reads.unread(flow.from) > 0 || (streak >= AMPLE_STREAK && this.isNear(flow))) return;
    batch.promptUntil = Math.max(batch.promptUntil + MS_PER_STALL, now);
  }

  private isNear({ from, to }: Flow): boolean {
    return this.reads.roundTripMs(from) + this.reads.roundTripMs(to) < TICK_MS;
  }
}
