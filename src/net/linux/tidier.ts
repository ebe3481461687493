const QUIET_MS = 1000;
/** Less work than this leaves too little garbage to bother. */
const MIN_EVENTS = 500;

/**
 * Collects garbage when a burst of work is over. The runtime would do that on a timer,
 * but a worker never returns to its event loop, so its memory would stay at the peak.
 */
export class Tidier {
  /** When `tidy` is due. */
  deadline = Number.POSITIVE_INFINITY;
  private events = 0;

  note(events: number, now: number): void {
    this.events += events;
    if (this.events >= MIN_EVENTS) this.deadline = now + QUIET_MS;
  }

  tidy(): void {
    this.events = 0;
    this.deadline = Number.POSITIVE_INFINITY;
    Bun.gc(true);
  }
}
