import { withTimeout } from "../../util/timeout.ts";
import { failedAnswer, type HostAnswer, MIN_TTL } from "./answer.ts";

const MAX_ENTRIES = 20_000;
/** How long past its TTL an answer stands in for a server that fails (RFC 8767). */
const STALE_MS = 3_600_000;
/** How long a lookup is awaited when there is an old answer to fall back on. */
const PATIENCE_MS = 1000;
/** A backend that is down fails every dial, and each asks for its name again. */
const DOUBT_INTERVAL_MS = 1000;

type Lookup = (name: string) => Promise<HostAnswer>;

interface Entry {
  answer: HostAnswer;
  /** The answer's own expiry, unless something has outdated it. */
  validUntil: number;
  /** The last answer that was not a failure. */
  known?: HostAnswer;
  doubtedAt?: number;
}

/** Remembers answers until they expire, and shares the lookups under way. */
export class AnswerCache {
  private readonly lookUp: Lookup;
  private readonly maxLookups: number;
  /** Least recently refreshed first. */
  private readonly entries = new Map<string, Entry>();
  private readonly lookups = new Map<string, Promise<HostAnswer>>();

  constructor(lookUp: Lookup, maxLookups: number) {
    this.lookUp = lookUp;
    this.maxLookups = maxLookups;
  }

  async get(name: string): Promise<HostAnswer> {
    const entry = this.entries.get(name);
    const now = performance.now();
    const usable = entry?.known && now < entry.known.expires + STALE_MS ? entry.known : undefined;
    const stale = (): HostAnswer | undefined => usable && { ...usable, expires: performance.now() + MIN_TTL };
    if (entry && now < entry.validUntil) return (entry.answer.failure && stale()) || entry.answer;

    const pending = this.lookups.get(name) ?? this.refresh(name);
    if (!usable) return pending;
    // A server that failed last time is not waited for.
    const answer = entry?.answer.failure ? undefined : await withTimeout(PATIENCE_MS, pending);
    return answer && !answer.failure ? answer : (stale() ?? pending);
  }

  /** Has the next `get` look the name up again, unless it was doubted a moment ago. */
  invalidate(name: string): void {
    const entry = this.entries.get(name);
    const now = performance.now();
    if (!entry || (entry.doubtedAt !== undefined && now < entry.doubtedAt + DOUBT_INTERVAL_MS)) return;
    entry.doubtedAt = now;
    entry.validUntil = 0;
  }

  /** Every name is looked up again. Its old answer still stands in for a server that fails. */
  expireAll(): void {
    for (const entry of this.entries.values()) entry.validUntil = 0;
  }

  clear(): void {
    this.entries.clear();
  }

  private refresh(name: string): Promise<HostAnswer> {
    if (this.lookups.size >= this.maxLookups)
      return Promise.resolve(failedAnswer("too many names are being looked up"));
    const pending = this.lookUp(name).then((answer) => {
      this.lookups.delete(name);
      this.store(name, answer);
      return answer;
    });
    this.lookups.set(name, pending);
    return pending;
  }

  private store(name: string, answer: HostAnswer): void {
    const { known, doubtedAt } = this.entries.get(name) ?? {};
    this.entries.delete(name);
    this.entries.set(name, {
      answer,
      validUntil: answer.expires,
      known: answer.failure ? known : answer,
      doubtedAt,
    });
    for (const oldest of this.entries.keys()) {
      if (this.entries.size <= MAX_ENTRIES) break;
      this.entries.delete(oldest);
    }
  }
}
