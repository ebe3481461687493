// Counters in shared memory. A slot has one lane per worker, and each lane has a single writer, so
// counting takes no atomic operation. Readers add up the lanes.

export const CONNECTIONS = 0;
export const ACTIVE = 1;
/** From clients to backends. */
export const BYTES_UP = 2;
export const BYTES_DOWN = 3;
export const REFUSED = 4;
export const FAILURES = 5;
/** Those of REFUSED that a rule asked for. */
export const BLOCKED = 6;
// Each kind of slot has its own use for the last cell. The main thread writes the two flags, and workers read them.
/** Of a probe: a flag. */
export const DOWN = 7;
/** Of a backend: a flag. */
export const DRAINED = 7;
/** Of a route: the clients that it has chosen a backend for. */
export const TURNS = 7;
/** Of all connections: the QUIC flows that are silent, and count against no limit. */
export const DORMANT = 7;

/** In the order of the upgrade's hand-over, so a new one goes last. */
const LASTING = [CONNECTIONS, BYTES_UP, BYTES_DOWN, REFUSED, FAILURES, BLOCKED];

/** Eight doubles are one cache line, so workers do not contend. */
const LANE_WIDTH = 8;
const SLOTS_PER_PAGE = 1024;
/** How long a slot outlives its key, for connections that still refer to it and for an undo. */
const RETIREMENT_MS = 10 * 60_000;

export interface CounterMemory {
  pages: SharedArrayBuffer[];
  workerCount: number;
}

/** One slot, as one thread sees it. */
export class Counters {
  private readonly cells: Float64Array;
  private readonly base: number;

  constructor({ pages, workerCount: lanes }: CounterMemory, slot: number, lane = 0) {
    const length = lanes * LANE_WIDTH;
    const page = pages[Math.floor(slot / SLOTS_PER_PAGE)] as SharedArrayBuffer;
    this.cells = new Float64Array(
      page,
      (slot % SLOTS_PER_PAGE) * length * Float64Array.BYTES_PER_ELEMENT,
      length,
    );
    this.base = lane * LANE_WIDTH;
  }

  add(field: number, amount: number): void {
    (this.cells[this.base + field] as number) += amount;
  }

  /** This thread's share. */
  own(field: number): number {
    return this.cells[this.base + field] as number;
  }

  total(field: number): number {
    return sumLanes(this.cells, field, this.cells.length);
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

/** Gives out slots by key, on the main thread. A key keeps its counts across reloads. */
export class CounterStore {
  readonly memory: CounterMemory;
  private readonly slots = new Map<string, { slot: number; usedAt: number; round: number }>();
  private readonly views: Float64Array[] = [];
  private readonly free: number[] = [];
  private allocated = 0;
  private round = 0;
  private roundStart = 0;

  constructor(lanes: number) {
    this.memory = { pages: [], workerCount: lanes };
  }

  /** Starts a configuration: keys that are not asked for again will in time lose their slots. */
  beginRound(now: number): void {
    for (const [key, entry] of this.slots) {
      if (entry.round === this.round) entry.usedAt = now;
      if (now - entry.usedAt < RETIREMENT_MS) continue;
      const counters = new Counters(this.memory, entry.slot);
      if (counters.total(ACTIVE) > 0) continue;
      counters.clear();
      this.slots.delete(key);
      this.free.push(entry.slot);
    }
    this.round++;
    this.roundStart = now;
  }

  slotFor(key: string): number {
    const entry = this.slots.get(key) ?? { slot: this.allocate(), usedAt: this.roundStart, round: 0 };
    entry.round = this.round;
    this.slots.set(key, entry);
    return entry.slot;
  }

  /** For a key of the current configuration. */
  of(key: string): Counters {
    return new Counters(this.memory, this.slotFor(key));
  }

  /** What is worth keeping across an upgrade. */
  save(): [key: string, values: number[]][] {
    return Array.from(this.slots, ([key, { slot }]): [string, number[]] => [
      key,
      LASTING.map((field) => this.total(slot, field)),
    ]).filter(([, values]) => values.some((value) => value !== 0));
  }

  /** Only while no worker counts. */
  restore(saved: ReturnType<CounterStore["save"]>): void {
    for (const [key, values] of saved) {
      const counters = this.of(key);
      for (const [index, field] of LASTING.entries()) counters.add(field, values[index] ?? 0);
    }
  }

  get slotCount(): number {
    return this.allocated;
  }

  /** As `Counters.total`, without making an object, for passes over many slots. */
  total(slot: number, field: number): number {
    const width = this.memory.workerCount * LANE_WIDTH;
    const start = (slot % SLOTS_PER_PAGE) * width;
    return sumLanes(
      this.views[Math.floor(slot / SLOTS_PER_PAGE)] as Float64Array,
      start + field,
      start + width,
    );
  }

  private allocate(): number {
    const reused = this.free.pop();
    if (reused !== undefined) return reused;
    const { pages, workerCount: lanes } = this.memory;
    if (this.allocated === pages.length * SLOTS_PER_PAGE) {
      pages.push(new SharedArrayBuffer(SLOTS_PER_PAGE * lanes * LANE_WIDTH * Float64Array.BYTES_PER_ELEMENT));
      this.views.push(new Float64Array(pages.at(-1) as SharedArrayBuffer));
    }
    return this.allocated++;
  }
}

function sumLanes(cells: Float64Array, first: number, end: number): number {
  let sum = 0;
  for (let i = first; i < end; i += LANE_WIDTH) sum += cells[i] as number;
  return sum;
}
