import { sortBy } from "../../util/sort.ts";

/** The traffic of one key in one time step. */
export type StepCounts = [connections: number, up: number, down: number, errors: number, blocked: number];

const FIELD_COUNT: StepCounts["length"] = 5;
/** An entry is one key in one step, and takes 28 bytes. Past the limit, the fullest step drops its quieter half. */
const MAX_ENTRIES = 100_000;

/** The counts of a finished step. */
interface Bucket {
  step: number;
  /** Busiest first. */
  keys: string[];
  /** The StepCounts of each key, concatenated. */
  values: Float32Array;
  trimmed: boolean;
}

/** The hand-over format. A bucket holds its indexes into `keys`, and its values, as typed arrays in Base64. */
export interface SavedTimeline {
  keys: string[];
  buckets: [step: number, positions: string, values: string, trimmed: boolean][];
  open: [step: number, counts: [key: string, counts: StepCounts][]];
}

/** Keeps counts by key for the last `length` time steps. A key uses memory only for steps in which it had traffic. */
export class Timeline {
  private buckets: Bucket[] = [];
  private currentStep = 0;
  private current = new Map<string, StepCounts>();

  constructor(
    readonly stepMs: number,
    private readonly length: number,
    private readonly maxEntries = MAX_ENTRIES,
  ) {}

  /** A time before the current step counts towards the current step. */
  add(key: string, counts: StepCounts, time: number): void {
    this.advance(time);
    const known = this.current.get(key);
    this.current.set(key, known ? addCounts(known, counts) : counts);
  }

  /** Returns a key's counts for each step up to `time`, oldest first. `partial` means some may be missing. */
  read(key: string, time: number): { steps: StepCounts[]; partial: boolean } {
    this.advance(time);
    const steps = Array.from({ length: this.length - 1 }, zeroCounts);
    let partial = false;
    for (const { step, keys, values, trimmed } of this.buckets) {
      const at = keys.indexOf(key) * FIELD_COUNT;
      const index = steps.length + step - this.currentStep;
      if (at < 0) partial ||= trimmed;
      else steps[index] = [...values.subarray(at, at + FIELD_COUNT)] as StepCounts;
    }
    return { steps: [...steps, this.current.get(key) ?? zeroCounts()], partial };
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
    return { keys: [...positions.keys()], buckets, open: [this.currentStep, [...this.current]] };
  }

  restore({ keys, buckets, open }: SavedTimeline): void {
    this.buckets = buckets.map(([step, positions, values, trimmed]) => ({
      step,
      keys: Array.from(new Uint32Array(fromBase64(positions)), (position) => keys[position] as string),
      values: new Float32Array(fromBase64(values)),
      trimmed,
    }));
    this.currentStep = open[0];
    this.current = new Map(open[1]);
  }

  /** Finishes the current step if `time` is past it, and drops old or excess entries. */
  private advance(time: number): void {
    const step = Math.floor(time / this.stepMs);
    if (step <= this.currentStep) return;
    const entries = sortBy([...this.current], ([, [connections, up, down]]) => connections + up + down, true);
    this.buckets.push({
      step: this.currentStep,
      keys: entries.map(([key]) => key),
      values: Float32Array.from(entries.flatMap(([, counts]) => counts)),
      trimmed: false,
    });
    this.currentStep = step;
    this.current = new Map();
    this.buckets = this.buckets.filter(
      (bucket) => bucket.keys.length > 0 && step - bucket.step < this.length,
    );
    while (this.buckets.reduce((sum, { keys }) => sum + keys.length, 0) > this.maxEntries) this.trimFullest();
  }

  private trimFullest(): void {
    const fullest = this.buckets.reduce((a, b) => (b.keys.length > a.keys.length ? b : a));
    const kept = Math.floor(fullest.keys.length / 2);
    fullest.keys = fullest.keys.slice(0, kept);
    fullest.values = fullest.values.slice(0, kept * FIELD_COUNT);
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

/** Copies the bytes, since a small Buffer shares its memory with others. */
function fromBase64(text: string): ArrayBuffer {
  return new Uint8Array(Buffer.from(text, "base64")).buffer;
}
