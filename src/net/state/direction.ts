import type { Pace } from "../../routing/rate-limiter.ts";
import type { Pipe } from "../platform/sockets.ts";
import type { Batch } from "./batch.ts";

export const NO_SOCKET = -1;

/** One direction of a connection. A nineteenth field would make the runtime give each a third more memory. */
export class Direction {
  /** The source's socket. */
  from = NO_SOCKET;
  /** The receiver's socket. */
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
  batch: Batch | undefined = undefined;
  /** Nothing more will be written to the receiver. */
  done = false;
  /** The direction is done, and whatever the source still sends is thrown away. */
  discarding = false;
  /** The source's socket has failed, though earlier bytes may still be read from it. */
  failed = false;
  /** The source failed before it ended, though reading it will seem to reach an end. */
  aborted = false;
  /** Unwritten bytes are here or in `pipe`. Nothing more is read until they are written. */
  pending: Uint8Array | undefined = undefined;
  pipe: Pipe | undefined = undefined;
  limiter: Pace | undefined = undefined;
  /** When the time slot that is booked with the limiter begins. */
  slotAt: number | undefined = undefined;
  /** The bytes read so far, less those that are known never to have left. */
  bytes = 0;
}
