import { BYTES_DOWN, BYTES_UP, CONNECTIONS, type CounterStore } from "./counters.ts";

/** Rates for each second, oldest first. */
export interface RateHistory {
  connections: number[];
  up: number[];
  down: number[];
}

const FIELDS = [CONNECTIONS, BYTES_UP, BYTES_DOWN];
const TICK_MS = 1000;
/** The slot that counts all traffic keeps a longer history than the others. */
export const SLOT_HISTORY_SECONDS = 60;
export const TOTAL_HISTORY_SECONDS = 300;
/** At most this many slots have rates at once. The others still count, but show no rate. */
const MAX_SERIES = 25_000;

/** A ring buffer of one slot's rates. */
interface Series {
  values: Float32Array;
  /** The last tick that was written. Later ticks had no traffic. */
  tick: number;
}

/** Turns counters into rates once a second. Its timer runs only while there is traffic. */
export class RateMeter {
  private readonly series = new Map<number, Series>();
  private previous = new Float64Array(0);
  /** The count starts above zero to leave room for the past seconds that `restore` writes. */
  private tick = TOTAL_HISTORY_SECONDS;
  private tickedAt = performance.now();
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly store: CounterStore,
    private readonly totalSlot: number,
  ) {}

  /** Call this whenever there is traffic. */
  wake(): void {
    if (this.timer) return;
    this.tick = this.currentTick();
    this.tickedAt = performance.now();
    this.timer = setInterval(() => this.sample(), TICK_MS).unref();
  }

  /** Discards all rates, and measures from the counters' present values. */
  reset(): void {
    this.sample();
    this.series.clear();
  }

  /** Restores the rates that `history` returned before an upgrade, as the seconds up to now. */
  restore(slot: number, { connections, up, down }: RateHistory): void {
    const series = this.seriesOf(slot);
    if (!series) return;
    for (const [second, rate] of connections.entries()) {
      const tick = this.tick - connections.length + 1 + second;
      series.values.set([rate, up[second] ?? 0, down[second] ?? 0], offsetOf(series, tick));
    }
  }

  history(slot: number, seconds: number): RateHistory {
    const series = this.series.get(slot);
    const first = this.currentTick() - seconds + 1;
    const read = (field: number): number[] =>
      Array.from({ length: seconds }, (_, i) => valueAt(series, first + i, field));
    return { connections: read(0), up: read(1), down: read(2) };
  }

  /** Returns the average bytes per second, in both directions together, over the last `seconds`. */
  byteRate(slot: number, seconds: number): number {
    const series = this.series.get(slot);
    if (!series) return 0;
    const last = this.currentTick();
    let sum = 0;
    for (let tick = last - seconds + 1; tick <= last; tick++)
      sum += valueAt(series, tick, 1) + valueAt(series, tick, 2);
    return sum / seconds;
  }

  private currentTick(): number {
    return this.timer ? this.tick : this.tick + Math.floor((performance.now() - this.tickedAt) / TICK_MS);
  }

  private sample(): void {
    const { store } = this;
    const now = performance.now();
    const seconds = (now - this.tickedAt) / TICK_MS;
    const ticks = Math.max(1, Math.round(seconds));
    this.tick += ticks;
    this.tickedAt = now;
    if (this.previous.length < store.slotCount * FIELDS.length) {
      const larger = new Float64Array(store.slotCount * FIELDS.length);
      larger.set(this.previous);
      this.previous = larger;
    }

    let changed = false;
    for (let slot = 0; slot < store.slotCount; slot++) {
      for (let field = 0; field < FIELDS.length; field++) {
        const total = store.total(slot, FIELDS[field] as number);
        const change = total - (this.previous[slot * FIELDS.length + field] as number);
        if (change === 0) continue;
        this.previous[slot * FIELDS.length + field] = total;
        // The change is negative when the slot has been reused for another key.
        if (change > 0) this.record(slot, field, change / seconds, ticks);
        changed = true;
      }
    }
    for (const [slot, { values, tick }] of this.series) {
      if (this.tick - tick > values.length / FIELDS.length) this.series.delete(slot);
    }
    if (changed) return;
    clearInterval(this.timer);
    this.timer = undefined;
  }

  /** Creates the series if needed, unless MAX_SERIES is reached. */
  private seriesOf(slot: number): Series | undefined {
    const total = slot === this.totalSlot;
    if (!this.series.has(slot) && (total || this.series.size < MAX_SERIES)) {
      const values = new Float32Array((total ? TOTAL_HISTORY_SECONDS : SLOT_HISTORY_SECONDS) * FIELDS.length);
      this.series.set(slot, { values, tick: this.tick });
    }
    return this.series.get(slot);
  }

  private record(slot: number, field: number, rate: number, ticks: number): void {
    const series = this.seriesOf(slot);
    if (!series) return;
    const { values } = series;
    while (series.tick < this.tick) {
      const at = offsetOf(series, ++series.tick);
      values.fill(0, at, at + FIELDS.length);
    }
    for (let tick = this.tick - ticks + 1; tick <= this.tick; tick++)
      values[offsetOf(series, tick) + field] = rate;
  }
}

function offsetOf({ values }: Series, tick: number): number {
  return (tick * FIELDS.length) % values.length;
}

function valueAt(series: Series | undefined, tick: number, field: number): number {
  if (!series || tick > series.tick) return 0;
  if (series.tick - tick >= series.values.length / FIELDS.length) return 0;
  const rate = series.values[offsetOf(series, tick) + field] as number;
  return Math.round(rate * 10) / 10;
}
