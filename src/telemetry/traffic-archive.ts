import {
  BLOCKED,
  BYTES_DOWN,
  BYTES_UP,
  CONNECTIONS,
  type CounterStore,
  FAILURES,
  REFUSED,
} from "./counters.ts";
import type { History } from "./sampler.ts";
import { addCounts, type SavedTimeline, type StepCounts, Timeline, zeroCounts } from "./traffic/timeline.ts";

export type Span = "minutes" | "hour" | "day";

/** Traffic over a span, with one rate for each step. The last step is still under way. */
export interface SpanHistory extends History {
  step_ms: number;
  /** When the last step began. */
  last_step_at: number;
  /** How much of the span the router has records for. */
  recorded_ms: number;
  /** `errors` are failures, and refusals that no rule asked for. */
  totals: { connections: number; bytes_up: number; bytes_down: number; errors: number; blocked: number };
  /** So many routes were busy that some of this one's quiet steps may be forgotten. */
  partial: boolean;
}

/** Something whose traffic is kept, and the slot of its counters. */
export interface KeyedSlot {
  key: string;
  slot: number;
}

export interface SavedArchive {
  /** The archive's clock, and the time of day, when it was saved. */
  clock: number;
  savedAt: number;
  timelines: Record<Span, SavedTimeline>;
}

/** Counters are read at the end of each of the shortest steps. */
const COLLECT_MS = 5000;
const FIELDS = [CONNECTIONS, BYTES_UP, BYTES_DOWN, REFUSED, FAILURES, BLOCKED];

/** Keeps the last five minutes, hour and day of traffic, and sleeps while there is none. */
export class TrafficArchive {
  private readonly timelines: Record<Span, Timeline> = {
    minutes: new Timeline(COLLECT_MS, 60),
    hour: new Timeline(60_000, 60),
    day: new Timeline(15 * 60_000, 96),
  };
  private readonly store: CounterStore;
  private readonly subjects: () => KeyedSlot[];
  private readonly now: () => number;
  /** By slot: its counters when they were last collected. */
  private readonly collected = new Map<number, number[]>();
  private clockZero: number;
  private timer: NodeJS.Timeout | undefined;

  /** `now` is monotonic, so that setting the machine's clock cannot wipe the records. */
  constructor(store: CounterStore, subjects: () => KeyedSlot[], now = (): number => performance.now()) {
    this.store = store;
    this.subjects = subjects;
    this.now = now;
    this.clockZero = now();
  }

  /** Call this when there is traffic. */
  wake(): void {
    if (this.timer) return;
    const { clock } = this;
    const collect = (): void => {
      this.timer = undefined;
      for (const subject of this.subjects()) this.collect(subject, clock);
    };
    this.timer = setTimeout(collect, COLLECT_MS - (clock % COLLECT_MS)).unref();
  }

  read(subject: KeyedSlot, span: Span): SpanHistory {
    const { clock } = this;
    this.collect(subject, clock);
    const { stepMs } = this.timelines[span];
    const { steps, partial } = this.timelines[span].read(subject.key, clock);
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
    for (const subject of this.subjects()) this.collect(subject, clock);
    const { minutes, hour, day } = this.timelines;
    const timelines = { minutes: minutes.save(), hour: hour.save(), day: day.save() };
    return { clock, savedAt: Date.now(), timelines };
  }

  /** Takes the counters as they are for its starting point. An older binary hands over no records. */
  restore(saved: SavedArchive | undefined): void {
    for (let slot = 0; slot < this.store.slotCount; slot++) this.takeChanges(slot);
    if (!saved) return;
    this.clockZero = this.now() - saved.clock - Math.max(0, Date.now() - saved.savedAt);
    for (const [span, timeline] of Object.entries(this.timelines))
      timeline.restore(saved.timelines[span as Span]);
  }

  private get clock(): number {
    return this.now() - this.clockZero;
  }

  private collect({ key, slot }: KeyedSlot, time: number): void {
    const counts = this.takeChanges(slot);
    if (counts) for (const timeline of Object.values(this.timelines)) timeline.add(key, counts, time);
  }

  /** What the slot has counted since the last call. Undefined if that is nothing. */
  private takeChanges(slot: number): StepCounts | undefined {
    const { store } = this;
    const before = this.collected.get(slot);
    if (FIELDS.every((field, index) => store.total(slot, field) === (before?.[index] ?? 0))) return undefined;
    const totals = FIELDS.map((field) => store.total(slot, field));
    this.collected.set(slot, totals);
    // A counter falls when its slot has gone to another key.
    const [connections = 0, up = 0, down = 0, refused = 0, failures = 0, blocked = 0] = totals.map(
      (total, index) => Math.max(0, total - (before?.[index] ?? 0)),
    );
    return [connections, up, down, failures + Math.max(0, refused - blocked), blocked];
  }
}
