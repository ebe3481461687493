import { DueQueue } from "./due-queue.ts";

export const MAX_RUNNING = 128;
/** Unused time that a lane may catch up on, so that a late timer does not lower its rate. */
const BURST_MS = 50;

/** Probes that wait their turn, with limits on how many run at once and how fast they start. */
export class ProbeQueue<T extends { due: number }> {
  readonly waiting = new DueQueue<T>();
  private running = 0;
  private pausedUntil = 0;

  /** Infinity if the lane is empty or full. */
  get nextStart(): number {
    if (this.running >= MAX_RUNNING) return Number.POSITIVE_INFINITY;
    return Math.max(this.waiting.nextDue, this.pausedUntil);
  }

  /** The next item, if it may start now. It holds a place until `release`, and delays the next by its `pause`. */
  take(now: number, pause: (item: T) => number): T | undefined {
    const item = this.nextStart <= now ? this.waiting.pop() : undefined;
    if (!item) return undefined;
    this.running++;
    this.pausedUntil = Math.max(this.pausedUntil, now - BURST_MS) + pause(item);
    return item;
  }

  release(): void {
    this.running--;
  }
}
