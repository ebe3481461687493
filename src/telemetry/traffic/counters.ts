// Counters in shared memory. Each listener, route and backend has a slot, and each slot has one row of fields per
// worker. A row has a single writer, so counting needs no atomic operations. Readers add up the rows.

export const CONNECTIONS = 0;
export const ACTIVE = 1;
/** Counts bytes from clients to backends. */
export const BYTES_UP = 2;
export const BYTES_DOWN = 3;
export const REFUSED = 4;
export const FAILURES = 5;
/** Counts the REFUSED connections that a rule turned away. */
export const BLOCKED = 6;
// The last field's meaning depends on the slot: probes and backends keep a flag there, set by the main thread.
export const DOWN_FLAG = 7;
export const DRAINED_FLAG = 7;
/** This drives a route's round robin. */
export const BACKEND_PICKS = 7;
/** Counts, in the slot for all traffic, the silent QUIC flows that no limit applies to. */
export const DORMANT_FLOWS = 7;

/** These fields survive an upgrade. Their order is part of the hand-over format, so add new ones at the end. */
export const CUMULATIVE_FIELDS = [CONNECTIONS, BYTES_UP, BYTES_DOWN, REFUSED, FAILURES, BLOCKED];

/** Eight doubles fill one cache line, so workers do not contend for it. */
const ROW_WIDTH = 8;
const SLOTS_PER_PAGE = 1024;
/** A removed key keeps its slot this long, for connections that still refer to it and for an undo. */
const GRACE_MS = 10 * 60_000;

export interface CounterMemory {
  pages: SharedArrayBuffer[];
  workerCount: number;
}

/** One thread's view of one slot. */
export class Counters {
  private readonly cells: Float64Array;
  private readonly rowStart: number;
  /** All that is added here is added there too, as a site counts the traffic of its backends. */
  parent?: Counters;

  constructor({ pages, workerCount }: CounterMemory, slot: number, workerIndex = 0) {
    const length = workerCount * ROW_WIDTH;
    const page = pages[Math.floor(slot / SLOTS_PER_PAGE)] as SharedArrayBuffer;
    const byteOffset = (slot % SLOTS_PER_PAGE) * length * Float64Array.BYTES_PER_ELEMENT;
    this.cells = new Float64Array(page, byteOffset, length);
    this.rowStart = workerIndex * ROW_WIDTH;
  }

  add(field: number, amount: number): void {
    (this.cells[this.rowStart + field] as number) += amount;
    this.parent?.add(field, amount);
  }

  ownShare(field: number): number {
    return this.cells[this.rowStart + field] as number;
  }

  total(field: number): number {
    return sumRows(this.cells, field, this.cells.length);
  }

  flag(field: number): boolean {
    return this.cells[field] === 1;
  }

  setFlag(field: number, value: boolean): void {
    this.cells[field] = value ? 1 : 0;
  }

  clear(): void {
    this.cells.fill(0);
  }
}

/** Allocates slots by key, on the main thread. A key keeps its counts across reloads. */
export class CounterStore {
  readonly memory: CounterMemory;
  slotCount = 0;
  private readonly slots = new Map<string, { slot: number; usedAt: number; generation: number }>();
  private readonly views: Float64Array[] = [];
  private readonly free: number[] = [];
  private generation = 0;
  private generationStart = 0;

  constructor(workerCount: number) {
    this.memory = { pages: [], workerCount };
  }

  /** Starts a new configuration. Keys that `slotFor` is not asked for again eventually lose their slots. */
  beginGeneration(now: number): void {
    for (const [key, entry] of this.slots) {
      if (entry.generation === this.generation) entry.usedAt = now;
      if (now - entry.usedAt < GRACE_MS) continue;
      const counters = new Counters(this.memory, entry.slot);
      if (counters.total(ACTIVE) > 0) continue;
      counters.clear();
      this.slots.delete(key);
      this.free.push(entry.slot);
    }
    this.generation++;
    this.generationStart = now;
  }

  slotFor(key: string): number {
    const { generation, generationStart } = this;
    const entry = this.slots.get(key) ?? { slot: this.allocate(), usedAt: generationStart, generation };
    entry.generation = generation;
    this.slots.set(key, entry);
    return entry.slot;
  }

  countersFor(key: string): Counters {
    return new Counters(this.memory, this.slotFor(key));
  }

  save(): [key: string, values: number[]][] {
    return [...this.slots].flatMap(([key, { slot }]) => {
      const values = CUMULATIVE_FIELDS.map((field) => this.total(slot, field));
      return values.some((value) => value !== 0) ? [[key, values]] : [];
    });
  }

  /** Call this only while no worker is counting. */
  restore(saved: ReturnType<CounterStore["save"]>): void {
    for (const [key, values] of saved) {
      const counters = this.countersFor(key);
      for (const [index, field] of CUMULATIVE_FIELDS.entries()) counters.add(field, values[index] ?? 0);
    }
  }

  /** Works like `Counters.total` but allocates nothing, for passes over many slots. */
  total(slot: number, field: number): number {
    const width = this.memory.workerCount * ROW_WIDTH;
    const start = (slot % SLOTS_PER_PAGE) * width;
    const page = this.views[Math.floor(slot / SLOTS_PER_PAGE)] as Float64Array;
    return sumRows(page, start + field, start + width);
  }

  private allocate(): number {
    const reused = this.free.pop();
    if (reused !== undefined) return reused;
    const { pages, workerCount } = this.memory;
    if (this.slotCount === pages.length * SLOTS_PER_PAGE) {
      const cellCount = SLOTS_PER_PAGE * workerCount * ROW_WIDTH;
      const page = new SharedArrayBuffer(cellCount * Float64Array.BYTES_PER_ELEMENT);
      pages.push(page);
      this.views.push(new Float64Array(page));
    }
    return this.slotCount++;
  }
}

function sumRows(cells: Float64Array, first: number, end: number): number {
  let sum = 0;
  for (let i = first; i < end; i += ROW_WIDTH) sum += cells[i] as number;
  return sum;
}
