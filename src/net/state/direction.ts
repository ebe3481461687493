import type { RateLimiter } from "../../routing/rate-limiter.ts";
import type { Pipe } from "../platform/sockets.ts";

export const NO_SOCKET = -1;

/** One direction of a connection. A nineteenth field would make the runtime give each a third more memory. */
export class Direction {
  from = NO_SOCKET;
  to = NO_SOCKET;
  readable = false;
  writable = true;
  /** The source has sent its last byte, so a short read reaches the end. */
  ended = false;
  /** A short read may not have emptied the socket, since an error or urgent data can cut it. */
  mustDrain = false;
  /** How many more small splices are allowed. Zero means that bytes are copied. */
  spliceCredit = 0;
  /** The bytes streamed since the opposite direction last had any. */
  streamedBytes = 0;
  batch?: Batch;
  /** Nothing more will be written to the receiver. */
  done = false;
  /** The direction is done, and whatever the source still sends is thrown away. */
  discarding = false;
  /** The source's socket has failed, though earlier bytes may still be read from it. */
  failed = false;
  /** The source failed before it ended, though reading it will seem to reach an end. */
  aborted = false;
  /** Unwritten bytes are here or in `pipe`. Nothing more is read until they are written. */
  pending?: Uint8Array;
  pipe?: Pipe;
  limiter?: RateLimiter;
  /** When the time slot that is booked with the limiter begins. */
  slotAt?: number;
  /** The bytes read so far, less those that are known never to have left. */
  bytes = 0;

  /** Whether the batching tick will find any bytes that are left in the source. */
  get isOnTick(): boolean {
    return this.batch?.mode === "marked" || this.batch?.mode === "polled";
  }
}

/** What makes the worker read a direction's source. */
type ReadMode =
  /** Any byte wakes the worker. */
  | "prompt"
  /** A fast stream is read at every tick, and wakes the worker in between at its low-water mark. */
  | "marked"
  /** Slower streams are polled, with one system call at each tick for all of them. */
  | "polled"
  /** The receiver is behind, so the source is read when there is room, and new bytes need no event. */
  | "muted";

/** A direction's state under read batching. A direction that has always been prompt has none. */
export class Batch {
  mode: ReadMode = "prompt";
  lowWaterMark = 0;
  lastFastReadAt = 0;
  /** How many reads in a row have been too small for a stream. */
  smallReads = 0;
  /** Bytes may have waited for a tick since the receiver last sent any. */
  delayed = false;
  promptUntil = 0;
}
