import { SharedCells } from "./shared-cells.ts";

/** Time that went unused can be made up for, this far back. It covers late wake-ups. */
const BURST_MS = 40;
const QUANTUM_MS = 10;
const USUAL_QUANTUM = 1400;
const MAX_QUANTUM = 64 * 1024;

/** Limits a rate by virtual scheduling: each read books the time that its bytes take. Those who share one get turns in order. */
export class Pace {
  /** Bytes a second. */
  readonly rate: number;
  /** The most that one read may take. */
  readonly quantum: number;
  /** Holds the time up to which it is booked. */
  private readonly cells: SharedCells;

  /** Without shared memory of one cell, it is one flow's own. */
  constructor(rate: number, memory: ArrayBufferLike = new ArrayBuffer(16)) {
    this.rate = rate;
    this.quantum = Math.ceil(
      Math.min(MAX_QUANTUM, Math.max((rate * QUANTUM_MS) / 1000, Math.min(USUAL_QUANTUM, rate / 20))),
    );
    this.cells = new SharedCells(memory);
  }

  /** Returns when the bytes may be read. A negative amount gives back what was booked and not used. */
  book(bytes: number, now: number): number {
    const { cells } = this;
    cells.lock();
    const start = Math.max(cells.values[0] as number, now - BURST_MS);
    cells.values[0] = start + (bytes * 1000) / this.rate;
    cells.unlock();
    return start;
  }
}
