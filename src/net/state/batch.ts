/** What makes the worker read a flow's source. */
export type ReadMode =
  /** Any byte wakes the worker. */
  | "prompt"
  /** A fast stream. It is read at every tick, and wakes the worker in between if it reaches its low-water mark. */
  | "marked"
  /** A slower stream. One system call at each tick finds all of these that have bytes. */
  | "polled"
  /** Its receiver is behind, so it is read whenever that has room, and new bytes need no event. */
  | "muted";

/** A flow's state under read batching. Flows that have only ever been prompt have none. */
export class Batch {
  mode: ReadMode = "prompt";
  /** In bytes, while it is marked. */
  mark = 0;
  /** When it last had much to read at once. */
  fastAt = 0;
  /** How many reads in a row have been too small for a stream. */
  smallReads = 0;
  /** Its bytes may have waited for a tick since its receiver last sent any. */
  delayed = false;
  /** Its bytes may not wait for a tick before this time. */
  promptUntil = 0;
}

/** Whether a tick will find any bytes that are left in the flow's source. */
export function isOnTick(batch: Batch | undefined): boolean {
  return batch?.mode === "marked" || batch?.mode === "polled";
}
