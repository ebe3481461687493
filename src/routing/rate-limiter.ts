import { LockedArray } from "./locked-array.ts";

/** GCRA's burst tolerance: a reader that wakes late may catch up on this much unused time. */
const BURST_MS = 40;
/** A read normally takes the bytes that the rate allows in this time, which keeps the stream smooth. */
const QUANTUM_MS = 10;
/** At low rates a read takes about one packet instead, but never more than the rate allows in MAX_QUANTUM_MS. */
const PACKET_BYTES = 1400;
const MAX_QUANTUM_MS = 50;
/** The size of a worker's read buffer. */
const MAX_QUANTUM_BYTES = 64 * 1024;

/**
 * Limits a byte rate with the generic cell rate algorithm (GCRA), also called virtual scheduling. Each read reserves
 * the next free time slot, so readers that share a limiter are served in order.
 */
export class RateLimiter {
  /** Bytes a second. */
  readonly rate: number;
  /** The most bytes that one read may take. */
  readonly quantum: number;
  /** Its one value is the time at which the last reservation ends. */
  private readonly schedule: LockedArray;

  /** Workers share a limiter by passing the same `memory`. The default is private, and fits the lock and one value. */
  constructor(rate: number, memory: ArrayBufferLike = new ArrayBuffer(16)) {
    this.rate = rate;
    const minimum = Math.min(PACKET_BYTES, (rate * MAX_QUANTUM_MS) / 1000);
    this.quantum = Math.ceil(Math.min(MAX_QUANTUM_BYTES, Math.max((rate * QUANTUM_MS) / 1000, minimum)));
    this.schedule = new LockedArray(memory);
  }

  /** Reserves a slot, and returns the time at which it starts. A negative count gives back unused bytes. */
  reserve(bytes: number, now: number): number {
    const { schedule } = this;
    schedule.lock();
    const start = Math.max(schedule.values[0] as number, now - BURST_MS);
    schedule.values[0] = start + (bytes * 1000) / this.rate;
    schedule.unlock();
    return start;
  }
}
