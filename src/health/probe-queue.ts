import { type Timed, TimerHeap } from "../util/timer-heap.ts";

export const MAX_RUNNING = 128;
/** A queue may catch up on this much unused time, so that a late timer does not lower its rate. */
const BURST_MS = 50;

/** Holds probes until they are due, and limits how many run at once and how fast they start. */
export class ProbeQueue<T extends Timed> {
  readonly waiting = new TimerHeap<T>();
  private running = 0;
  private pausedUntil = 0;

  /** This is Infinity if no probe is waiting or too many are running. */
  get nextStart(): number {
    return this.running < MAX_RUNNING
      ? Math.max(this.waiting.nextDeadline, this.pausedUntil)
      : Number.POSITIVE_INFINITY;
  }

  /** Takes a probe that may start now. It counts as running until `release`. */
  take(now: number, pauseAfter: (probe: T) => number): T | undefined {
    const probe = this.nextStart <= now ? this.waiting.takeDue(now) : undefined;
    if (!probe) return undefined;
    this.running++;
    this.pausedUntil = Math.max(this.pausedUntil, now - BURST_MS) + pauseAfter(probe);
    return probe;
  }

  release(): void {
    this.running--;
  }
}
