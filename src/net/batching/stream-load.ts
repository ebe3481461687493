/** The largest TLS record, which is what a server writes at a time. */
const RECORD_BYTES = 16 * 1024;
/** A tick is itself a wake-up, so it must stand in for more than one. */
const RECORDS_PER_MS = 1.5;
/** One burst from a slow stream is less than this. */
const HIGH_RECORDS = 16;
/** So that a pause of 40 ms empties the bucket. */
const MAX_RECORDS = 60;

/** Whether a worker's long streams together wake it more often than a tick would. It is a leaky bucket of records. */
export class StreamLoad {
  private records = 0;
  private countedAt = 0;

  /** Counts a read as the records in it, or as one if it is smaller. */
  add(bytes: number, now: number): void {
    this.records = Math.min(MAX_RECORDS, this.recordsAt(now) + Math.max(1, bytes / RECORD_BYTES));
    this.countedAt = now;
  }

  /** Enough to start batching a stream. */
  isHigh(now: number): boolean {
    return this.recordsAt(now) >= HIGH_RECORDS;
  }

  /** Too little to go on batching one. */
  isLow(now: number): boolean {
    return this.recordsAt(now) === 0;
  }

  private recordsAt(now: number): number {
    return Math.max(0, this.records - (now - this.countedAt) * RECORDS_PER_MS);
  }
}
