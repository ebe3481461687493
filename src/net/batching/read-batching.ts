// A server writes one TLS record at a time, and waking for each costs a relay more than moving it does. So long
// streams stop waking the worker, and are read together on one tick, much as a network driver polls under load.
import type { TurnHandler } from "../platform/platform.ts";
import type { WakeupControl } from "../platform/sockets.ts";
import type { Connection, RelayState } from "../state/connection.ts";
import { Batch, type Direction } from "../state/direction.ts";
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
/** A receiver that takes this much between replies has a window that only a long path can empty. */
const LARGE_WINDOW = 1536 * 1024;

/** The kernel enlarges a socket's buffer to fit its mark, so the mark doubles only as a stream reaches it. */
const MIN_MARK = 256 * 1024;
const MAX_MARK = 1024 * 1024;
/** A stream that reads this much at once could fill its window between ticks, which a mark prevents. */
const FAST_READ = 192 * 1024;
/** A marked stream is polled instead, once it has had no fast read for this long. */
const FAST_MS = 16;

/** The smallest pipe may be full with this much, since each segment takes one of its 64 slots. */
const MAYBE_FULL_PIPE = 80 * 1024;
/** Fewer unread bytes than this have probably arrived since the splice. */
const MIN_LEFT_OVER = 32 * 1024;

interface BatchingContext {
  readonly now: number;
  readonly config: { batching: boolean };
  enqueue(relay: RelayState): void;
}

/** Chooses the ReadMode of each direction in one worker, and reads those that are on its tick. */
export class ReadBatching {
  private readonly load = new StreamLoad();
  private readonly marked = new Map<Direction, RelayState>();
  private ticking = false;
  private emptyTicks = 0;

  constructor(
    private readonly reads: WakeupControl,
    private readonly context: BatchingContext,
  ) {}

  /** Call this after each read, before its bytes are passed on. */
  onRead(relay: RelayState, direction: Direction, count: number): void {
    const { now } = this.context;
    this.onReply(relay.connection.opposite(direction));
    const { batch } = direction;
    if (count < MIN_STREAM_READ) {
      if (!batch || !direction.isOnTick || ++batch.smallReads < MAX_SMALL_READS) return;
      direction.streamedBytes = 0;
      this.makePrompt(direction);
      return;
    }
    if (!direction.limiter) direction.streamedBytes += count;
    if (direction.streamedBytes < PROMPT_BYTES) return;
    const isWorthATick = !this.load.isLow(now);
    this.load.add(count, now);
    if (!batch || !direction.isOnTick) return;
    batch.smallReads = 0;
    const { lowWaterMark } = batch;
    if (!isWorthATick) this.makePrompt(direction);
    else if (count < FAST_READ) this.keepTicking();
    else this.mark(relay, direction, count >= lowWaterMark ? 2 * lowWaterMark : lowWaterMark);
  }

  /** Whether a short splice of `count` bytes needs no second one, which would probably find nothing. */
  leavesRestToTick(direction: Direction, count: number): boolean {
    if (!direction.isOnTick || direction.ended || direction.mustDrain) return false;
    return count < MAYBE_FULL_PIPE || this.reads.unread(direction.from) < MIN_LEFT_OVER;
  }

  /** Call this when all that the source had has been passed on. */
  onCaughtUp(relay: RelayState, direction: Direction): void {
    const { now, config } = this.context;
    const { batch, mustDrain, streamedBytes } = direction;
    // Urgent data would keep a polled socket ready for ever, with nothing to read.
    if (batch?.mode === "muted" || mustDrain) this.makePrompt(direction);
    // Only a tick would find the last bytes below a mark.
    else if (batch?.mode === "marked" && (!this.ticking || now - batch.lastFastReadAt > FAST_MS))
      this.poll(direction, batch);
    if (streamedBytes < PROMPT_BYTES || direction.isOnTick || mustDrain || !config.batching) return;
    if (this.load.isHigh(now) && (batch?.promptUntil ?? now) <= now) this.mark(relay, direction, MIN_MARK);
  }

  /** Mutes a source whose receiver has no room. That delays nothing, so it ignores the `batching` key. */
  onBlocked(direction: Direction): void {
    if (!direction.readable || direction.done || direction.batch?.mode === "muted") return;
    this.makePrompt(direction);
    this.reads.mute(direction.from, true);
    direction.batch ??= new Batch();
    direction.batch.mode = "muted";
  }

  /** Stops batching. An event then announces any bytes that the source already holds. */
  makePrompt(direction: Direction): void {
    const { batch, from } = direction;
    if (!batch) return;
    if (batch.mode === "muted") this.reads.mute(from, false);
    else if (batch.mode === "polled") this.reads.stopPolling(from);
    else if (this.marked.delete(direction)) this.reads.setLowWaterMark(from, 1);
    batch.mode = "prompt";
  }

  reset({ up, down }: Connection): void {
    this.makePrompt(up);
    this.makePrompt(down);
    up.streamedBytes = down.streamedBytes = 0;
  }

  tick(handler: TurnHandler): void {
    const { reads } = this;
    this.ticking &&= ++this.emptyTicks <= MAX_EMPTY_TICKS;
    if (this.ticking) reads.alarmAfter(TICK_MS);
    for (const [direction, relay] of this.marked) {
      direction.readable = true;
      this.context.enqueue(relay);
    }
    const count = reads.poll();
    for (let index = 0; index < count; index++) handler.onEvent(reads.socketAt(index), reads.eventsAt(index));
    if (!this.ticking) reads.alarmWhenPolledIsReadable();
  }

  private poll(direction: Direction, batch: Batch): void {
    this.reads.startPolling(direction.from);
    this.makePrompt(direction);
    batch.mode = "polled";
  }

  private mark(relay: RelayState, direction: Direction, bytes: number): void {
    direction.batch ??= new Batch();
    const { batch, from } = direction;
    const mark = Math.min(MAX_MARK, bytes);
    if (batch.mode !== "marked") this.makePrompt(direction);
    if ((batch.mode !== "marked" || mark !== batch.lowWaterMark) && !this.reads.setLowWaterMark(from, mark)) {
      batch.promptUntil = Infinity;
      return;
    }
    batch.mode = "marked";
    batch.lowWaterMark = mark;
    batch.lastFastReadAt = this.context.now;
    batch.smallReads = 0;
    batch.delayed = true;
    this.marked.set(direction, relay);
    this.keepTicking();
  }

  private keepTicking(): void {
    if (!this.ticking) this.reads.alarmAfter(TICK_MS);
    this.ticking = true;
    this.emptyTicks = 0;
  }

  /**
   * Makes a direction prompt after its receiver has sent bytes, which are encrypted and may be a request.
   * If the source has nothing more to send, it may have been waiting for them, so a tick has stalled it.
   */
  private onReply(direction: Direction): void {
    const { batch, streamedBytes, from } = direction;
    direction.streamedBytes = 0;
    if (!batch?.delayed) return;
    batch.delayed = false;
    if (batch.mode === "muted") return;
    this.makePrompt(direction);
    if (this.reads.unread(from) > 0 || (streamedBytes >= LARGE_WINDOW && this.isShortPath(direction))) return;
    batch.promptUntil = Math.max(batch.promptUntil + MS_PER_STALL, this.context.now);
  }

  private isShortPath({ from, to }: Direction): boolean {
    return this.reads.roundTripMs(from) + this.reads.roundTripMs(to) < TICK_MS;
  }
}
