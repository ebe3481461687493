import { type Answer, type Family, failed, MIN_TTL } from "./answer.ts";
import { within } from "./within.ts";

const MAX_ENTRIES = 20_000;
/** How long past its TTL an answer stands in for a server that fails (RFC 8767). */
const STALE_MS = 3_600_000;
/** How long a query is awaited when there is an old answer to fall back on. */
const PATIENCE_MS = 1000;

type Query = (name: string, family: Family) => Promise<Answer>;

interface Entry {
  answer: Answer;
  /** The last answer that was not a failure. */
  known?: Answer;
}

/** Remembers answers for their TTL, and shares the queries under way. */
export class AnswerCache {
  private readonly query: Query;
  private readonly maxQueries: number;
  /** Least recently refreshed first. */
  private readonly entries = new Map<string, Entry>();
  private readonly queries = new Map<string, Promise<Answer>>();

  constructor(query: Query, maxQueries: number) {
    this.query = query;
    this.maxQueries = maxQueries;
  }

  async get(name: string, family: Family): Promise<Answer> {
    const key = `${family} ${name}`;
    const entry = this.entries.get(key);
    const now = performance.now();
    const usable = entry?.known && now < entry.known.expires + STALE_MS ? entry.known : undefined;
    const stale = (): Answer | undefined => usable && { ...usable, expires: performance.now() + MIN_TTL };
    if (entry && now < entry.answer.expires) return (entry.answer.failure && stale()) || entry.answer;

    const pending = this.queries.get(key) ?? this.refresh(key, name, family);
    if (!usable) return pending;
    // A server that failed last time is not waited for.
    const answer = entry?.answer.failure ? undefined : await within(PATIENCE_MS, pending);
    return answer && !answer.failure ? answer : (stale() ?? pending);
  }

  private refresh(key: string, name: string, family: Family): Promise<Answer> {
    if (this.queries.size >= this.maxQueries)
      return Promise.resolve(failed("too many names are being looked up"));
    const pending = this.query(name, family).then((answer) => {
      this.queries.delete(key);
      this.store(key, answer);
      return answer;
    });
    this.queries.set(key, pending);
    return pending;
  }

  private store(key: string, answer: Answer): void {
    const known = answer.failure ? this.entries.get(key)?.known : answer;
    this.entries.delete(key);
    this.entries.set(key, { answer, known });
    for (const oldest of this.entries.keys()) {
      if (this.entries.size <= MAX_ENTRIES) break;
      this.entries.delete(oldest);
    }
  }
}
