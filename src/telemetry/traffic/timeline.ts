// Counts by key over a fixed number of equal steps of time. Only steps in which a key had traffic take memory.
import { sortBy } from "../../util/sort.ts";

/** What one key did in one step. */
export type StepCounts = [connections: number, up: number, down: number, errors: number, blocked: number];

const WIDTH: StepCounts["length"] = 5;
/** Keys times steps, at 28 bytes each. Past it, the fullest step forgets its quieter half. */
const MAX_ENTRIES = 100_000;

/** A step that is over. */
interface Bucket {
  /** Counts up from the clock's zero. */
  step: number;
  /** Busiest first. */
  keys: string[];
  /** The Counts of each key in turn. */
  values: Float32Array;
  trimmed: boolean;
}

/** Each key is written once. A bucket holds their positions, and its values, as arrays in Base64. */
export interface SavedTimeline {
  keys: string[];
  buckets: [step: number, positions: string, values: string, trimmed: boolean][];
  open: [step: number, counts: [key: string, counts: StepCounts][]];
}

export class Timeline {
  readonly stepMs: number;
  private readonly length: number;
  private readonly maxEntries: number;
  private buckets: Bucket[] = [];
  private openStep = 0;
  private open = new Map<string, StepCounts>();

  constructor(stepMs: number, length: number, maxEntries = MAX_ENTRIES) {
    this.stepMs = stepMs;
    this.length = length;
    this.maxEntries = maxEntries;
  }

  /** A time before the current step counts as that step. */
  add(key: string, counts: StepCounts, time: number): void {
    this.advance(time);
    const known = this.open.get(key);
    this.open.set(key, known ? addCounts(known, counts) : counts);
  }

  /** One entry for each step up to `time`, oldest first. `partial` says that some of the key's may be forgotten. */
  read(key: string, time: number): { steps: StepCounts[]; partial: boolean } {
    this.advance(time);
    const steps = Array.from({ length: this.length - 1 }, zeroCounts);
    let partial = false;
    for (const { step, keys, values, trimmed } of this.buckets) {
      const at = keys.indexOf(key) * WIDTH;
      if (at < 0) partial ||= trimmed;
      else
        steps[steps.length + step - this.openStep] = Array.from(
          values.subarray(at, at + WIDTH),
        ) as StepCounts;
    }
    return { steps: [...steps, this.open.get(key) ?? zeroCounts()], partial };
  }

  save(): SavedTimeline {
    const positions = new Map<string, number>();
    const positionOf = (key: string): number => {
      if (!positions.has(key)) positions.set(key, positions.size);
      return positions.get(key) as number;
    };
    const buckets = this.buckets.map(({ step, keys, values, trimmed }): SavedTimeline["buckets"][number] => [
      step,
      toBase64(Uint32Array.from(keys, positionOf)),
      toBase64(values),
      trimmed,
    ]);
    return { keys: [...positions.keys()], buckets, open: [this.openStep, [...this.open]] };
  }

  restore({ keys, buckets, open }: SavedTimeline): void {
    this.buckets = buckets.map(([step, positions, values, trimmed]) => ({
      step,
      keys: Array.from(new Uint32Array(fromBase64(positions)), (position) => keys[position] as string),
      values: new Float32Array(fromBase64(values)),
      trimmed,
    }));
    this.openStep = open[0];
    this.open = new Map(open[1]);
  }

  /** Closes the current step if `time` is past it, and forgets what is too old or too much. */
  private advance(time: number): void {
    const step = Math.floor(time / this.stepMs);
    if (step <= this.openStep) return;
    const entries = sortBy([...this.open], ([, [connections, up, down]]) => connections + up + down, true);
    this.buckets.push({
      step: this.openStep,
      keys: entries.map(([key]) => key),
      values: Float32Array.from(entries.flatMap(([, counts]) => counts)),
      trimmed: false,
    });
    this.openStep = step;
    this.open = new Map();
    this.buckets = this.buckets.filter(
      (bucket) => bucket.keys.length > 0 && step - bucket.step < this.length,
    );
    while (this.buckets.reduce((sum, { keys }) => sum + keys.length, 0) > this.maxEntries) this.trimFullest();
  }

  private trimFullest(): void {
    const fullest = this.buckets.reduce((a, b) => (b.keys.length > a.keys.length ? b : a));
    const kept = Math.floor(fullest.keys.length / 2);
    fullest.keys = fullest.keys.slice(0, kept);
    fullest.values = fullest.values.slice(0, kept * WIDTH);
    fullest.trimmed = true;
  }
}

export function zeroCounts(): StepCounts {
  return [0, 0, 0, 0, 0];
}

export function addCounts(a: StepCounts, b: StepCounts): StepCounts {
  return a.map((value, field) => value + (b[field] as number)) as StepCounts;
}

function toBase64({ buffer }: Uint32Array | Float32Array): string {
  return Buffer.from(buffer).toString("base64");
}

/** A copy, since a small Buffer shares its memory with others. */
function fromBase64(text: string): ArrayBuffer {
  return new Uint8Array(Buffer.from(text, "base64")).buffer;
}
