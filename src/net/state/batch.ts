/** What makes the worker read a direction's source. */
export type ReadMode =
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

/** Whether a tick will find any bytes that are left in the source. */
export function isOnTick(batch: Batch | undefined): boolean {
  return batch?.mode === "marked" || batch?.mode === "polled";
}
