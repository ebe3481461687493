import { edenGC, fullGC } from "bun:jsc";

const QUIET_MS = 1000;
/** Fewer events than this leave too little garbage to be worth collecting when idle. */
const MIN_EVENTS = 500;
/** A trickle of events, such as a site's pings and probes, is collected after this long all the same. */
const TRICKLE_MS = 30_000;
/** This many events leave a few megabytes of garbage. */
const EVENTS_PER_EDEN_GC = 4000;
/** Eden collections by hand keep the runtime from ever starting a full one. */
const FULL_GC_EVERY = 200;

/**
 * Schedules garbage collection, since the runtime's own rules fit a worker badly. They wait for a timer to give
 * memory back after a burst, but a worker never returns to its event loop. And they count the shared route
 * table as the worker's heap, so with many routes, garbage would spread over ever new pages.
 */
export class GcScheduler {
  /** When `collectIdle` is due. */
  deadline = Infinity;
  private events = 0;
  private edenEvents = 0;
  private collections = 0;

  countEvents(events: number, now: number): void {
    this.events += events;
    this.edenEvents += events;
    if (this.events >= MIN_EVENTS) this.scheduleIdleCollection(now);
    else this.deadline = Math.min(this.deadline, now + TRICKLE_MS);
    if (this.edenEvents < EVENTS_PER_EDEN_GC) return;
    this.edenEvents = 0;
    if (++this.collections % FULL_GC_EVERY === 0) fullGC();
    else edenGC();
  }

  scheduleIdleCollection(now: number): void {
    this.deadline = now + QUIET_MS;
  }

  collectIdle(): void {
    this.events = this.edenEvents = 0;
    this.deadline = Infinity;
    Bun.gc(true);
  }
}
