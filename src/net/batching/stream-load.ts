/** The largest TLS record, which is what a server writes at a time. */
const RECORD_BYTES = 16 * 1024;
/** A tick is itself a wake-up, so it must replace more than one. */
const RECORDS_PER_MS = 1.5;
/** One burst from a slow stream is less than this. */
const HIGH_RECORDS = 16;
/** A pause of 40 ms empties a bucket of this size. */
const MAX_RECORDS = 60;

/** A leaky bucket of TLS records, which tells whether streams wake a worker more often than a tick would. */
export class StreamLoad {
  private records = 0;
  private countedAt = 0;

  add(bytes: number, now: number): void {
    this.records = Math.min(MAX_RECORDS, this.recordsAt(now) + Math.max(1, bytes / RECORD_BYTES));
    this.countedAt = now;
  }

  isHigh(now: number): boolean {
    return this.recordsAt(now) >= HIGH_RECORDS;
  }

  isLow(now: number): boolean {
    return this.recordsAt(now) === 0;
  }

  private recordsAt(now: number): number {
    return Math.max(0, this.records - (now - this.countedAt) * RECORDS_PER_MS);
  }
}
