import { edenGC, fullGC } from "bun:jsc";

const QUIET_MS = 1000;
/** Less work than this leaves too little garbage to bother. */
const MIN_EVENTS = 500;
/** A few megabytes of garbage. */
const YOUNG_EVENTS = 4000;
/** Collecting by hand also keeps the runtime from ever collecting what has survived. */
const FULL_EVERY = 200;

/**
 * Collects garbage where the runtime's own rules fit a worker badly. They wait for a timer to give
 * memory back after a burst, but a worker never returns to its event loop. And they count the shared
 * route table as the worker's heap, so with many routes, garbage would spread over ever new pages.
 */
export class Tidier {
  /** When `tidy` is due. */
  deadline = Number.POSITIVE_INFINITY;
  private events = 0;
  private youngEvents = 0;
  private collections = 0;

  note(events: number, now: number): void {
    this.events += events;
    this.youngEvents += events;
    if (this.events >= MIN_EVENTS) this.deadline = now + QUIET_MS;
    if (this.youngEvents < YOUNG_EVENTS) return;
    this.youngEvents = 0;
    if (++this.collections % FULL_EVERY === 0) fullGC();
    else edenGC();
  }

  tidy(): void {
    this.events = this.youngEvents = 0;
    this.deadline = Number.POSITIVE_INFINITY;
    Bun.gc(true);
  }
}
