import { type CounterStore, CUMULATIVE_FIELDS } from "./counters.ts";
import type { RateHistory } from "./rate-meter.ts";
import { addCounts, type SavedTimeline, type StepCounts, Timeline, zeroCounts } from "./timeline.ts";

export type HistorySpan = "minutes" | "hour" | "day";

/** Traffic over a span, with one rate for each step. The last step is still in progress. */
export interface SpanHistory extends RateHistory {
  step_ms: number;
  /** When the last step began. */
  last_step_at: number;
  /** How much of the span the router has records for. */
  recorded_ms: number;
  /** `errors` counts failures, and refusals that no rule caused. */
  totals: { connections: number; bytes_up: number; bytes_down: number; errors: number; blocked: number };
  /** Some of this route's quiet steps may be missing, because too many routes were busy. */
  partial: boolean;
}

interface KeyedSlot {
  key: string;
  slot: number;
}

export interface SavedArchive {
  /** The archive's own clock and the wall-clock time at the moment of saving. */
  clock: number;
  savedAt: number;
  timelines: Record<HistorySpan, SavedTimeline>;
}

/** Counters are read at the end of each of the shortest steps. */
const COLLECT_MS = 5000;

/** Keeps the last five minutes, hour and day of traffic. Its timer runs only while there is traffic. */
export class TrafficArchive {
  private readonly timelines: Record<HistorySpan, Timeline> = {
    minutes: new Timeline(COLLECT_MS, 60),
    hour: new Timeline(60_000, 60),
    day: new Timeline(15 * 60_000, 96),
  };
  /** Each slot's counter values at the last collection. */
  private readonly collected = new Map<number, number[]>();
  private clockZero: number;
  private timer: NodeJS.Timeout | undefined;

  /** `now` must be monotonic, so that setting the system clock cannot erase the history. */
  constructor(
    private readonly store: CounterStore,
    private readonly listSlots: () => KeyedSlot[],
    private readonly now = (): number => performance.now(),
  ) {
    this.clockZero = now();
  }

  /** Call this whenever there is traffic. */
  wake(): void {
    if (this.timer) return;
    const { clock } = this;
    const collect = (): void => {
      this.timer = undefined;
      for (const entry of this.listSlots()) this.collect(entry, clock);
    };
    this.timer = setTimeout(collect, COLLECT_MS - (clock % COLLECT_MS)).unref();
  }

  read(entry: KeyedSlot, span: HistorySpan): SpanHistory {
    const { clock } = this;
    this.collect(entry, clock);
    const { stepMs } = this.timelines[span];
    const { steps, partial } = this.timelines[span].read(entry.key, clock);
    const lastMs = clock % stepMs;
    const rates = (field: 0 | 1 | 2): number[] =>
      steps.map((counts, step) => {
        const seconds = Math.max(1, (step === steps.length - 1 ? lastMs : stepMs) / 1000);
        return Number((counts[field] / seconds).toPrecision(4));
      });
    const [connections, bytes_up, bytes_down, errors, blocked] = steps.reduce(addCounts, zeroCounts());
    return {
      connections: rates(0),
      up: rates(1),
      down: rates(2),
      step_ms: stepMs,
      last_step_at: Math.round(Date.now() - lastMs),
      recorded_ms: Math.round(Math.min(clock, steps.length * stepMs)),
      totals: { connections, bytes_up, bytes_down, errors, blocked },
      partial,
    };
  }

  save(): SavedArchive {
    const { clock } = this;
    for (const entry of this.listSlots()) this.collect(entry, clock);
    const { minutes, hour, day } = this.timelines;
    const timelines = { minutes: minutes.save(), hour: hour.save(), day: day.save() };
    return { clock, savedAt: Date.now(), timelines };
  }

  /** Older binaries hand over no history. Counting starts from the counters' present values. */
  restore(saved: SavedArchive | undefined): void {
    for (let slot = 0; slot < this.store.slotCount; slot++) this.takeChanges(slot);
    if (!saved) return;
    this.clockZero = this.now() - saved.clock - Math.max(0, Date.now() - saved.savedAt);
    for (const [span, timeline] of Object.entries(this.timelines))
      timeline.restore(saved.timelines[span as HistorySpan]);
  }

  private get clock(): number {
    return this.now() - this.clockZero;
  }

  private collect({ key, slot }: KeyedSlot, time: number): void {
    const counts = this.takeChanges(slot);
    if (counts) for (const timeline of Object.values(this.timelines)) timeline.add(key, counts, time);
  }

  /** Returns what the slot has counted since the last call, or undefined if nothing has changed. */
  private takeChanges(slot: number): StepCounts | undefined {
    const { store } = this;
    const before = this.collected.get(slot);
    if (CUMULATIVE_FIELDS.every((field, index) => store.total(slot, field) === (before?.[index] ?? 0)))
      return undefined;
    const totals = CUMULATIVE_FIELDS.map((field) => store.total(slot, field));
    this.collected.set(slot, totals);
    // A counter decreases when its slot is reused for another key.
    const [connections = 0, up = 0, down = 0, refused = 0, failures = 0, blocked = 0] = totals.map(
      (total, index) => Math.max(0, total - (before?.[index] ?? 0)),
    );
    return [connections, up, down, failures + Math.max(0, refused - blocked), blocked];
  }
}
