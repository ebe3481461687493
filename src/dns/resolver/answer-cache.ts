import QuickLRU from "quick-lru";
import { withTimeout } from "../../util/timeout.ts";
import { failedAnswer, type HostAnswer, MIN_TTL } from "./answer.ts";

/** How long after its expiry an answer may be served if the server fails (RFC 8767). */
const MAX_STALE_MS = 3_600_000;
/** How long to wait for a lookup before serving a stale answer. */
const REFRESH_WAIT_MS = 1000;
/** Each failed dial invalidates its name. Without a limit, a dead backend would flood the name server. */
const INVALIDATE_INTERVAL_MS = 1000;

type Lookup = (name: string) => Promise<HostAnswer>;

interface Entry {
  answer: HostAnswer;
  /** The answer's expiry, or zero once it has been invalidated. */
  validUntil: number;
  lastGood?: HostAnswer;
  nextInvalidation?: number;
}

/** Caches answers until they expire. Concurrent requests for a name share one lookup. */
export class AnswerCache {
  private readonly lookUp: Lookup;
  private readonly maxLookups: number;
  private readonly entries: QuickLRU<string, Entry>;
  private readonly lookups = new Map<string, Promise<HostAnswer>>();

  /** The cache keeps at least the `minEntries` most recently used names, and at most twice as many. */
  constructor(lookUp: Lookup, maxLookups: number, minEntries = 20_000) {
    this.entries = new QuickLRU({ maxSize: minEntries });
    this.lookUp = lookUp;
    this.maxLookups = maxLookups;
  }

  async get(name: string): Promise<HostAnswer> {
    const entry = this.entries.get(name);
    const now = performance.now();
    const fallback =
      entry?.lastGood && now < entry.lastGood.expires + MAX_STALE_MS ? entry.lastGood : undefined;
    const stale = (): HostAnswer | undefined =>
      fallback && { ...fallback, expires: performance.now() + MIN_TTL };
    if (entry && now < entry.validUntil) return (entry.answer.failure && stale()) || entry.answer;

    const pending = this.lookups.get(name) ?? this.refresh(name);
    if (!fallback) return pending;
    // A server that failed last time is not waited for.
    const answer = entry?.answer.failure ? undefined : await withTimeout(REFRESH_WAIT_MS, pending);
    return answer && !answer.failure ? answer : (stale() ?? pending);
  }

  /** Expires one name, at most once in INVALIDATE_INTERVAL_MS. */
  invalidate(name: string): void {
    const entry = this.entries.get(name);
    const now = performance.now();
    if (!entry || now < (entry.nextInvalidation ?? 0)) return;
    entry.nextInvalidation = now + INVALIDATE_INTERVAL_MS;
    entry.validUntil = 0;
  }

  /** Old answers are kept, to be served if the server fails. */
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
    const previous = this.entries.get(name);
    const lastGood = answer.failure ? previous?.lastGood : answer;
    this.entries.set(name, { ...previous, answer, validUntil: answer.expires, lastGood });
  }
}
