import QuickLRU from "quick-lru";
import type { CloseReason } from "../../model/close-reason.ts";

export interface ConnectionSample {
  time: number;
  listener: string;
  client: string;
  name: string | null;
  route: string | null;
  backend: string | null;
  /** This is `forwarded` once the backend has answered. */
  outcome: "forwarded" | CloseReason;
}

export interface FailureSample extends ConnectionSample {
  detail: string | null;
}

export interface UnmatchedRow {
  /** The host name that matched no route. */
  key: string;
  count: number;
  last_seen: number;
  last_client: string;
  listener: string;
  /** Whether the default route took it. If not, it was refused or redirected. */
  defaulted: boolean;
}

/** One worker's batch of sampled connections, failures and unmatched names, each oldest first. */
export interface TrafficSamples {
  hits: ConnectionSample[];
  failures: FailureSample[];
  unmatched: UnmatchedRow[];
}

const MAX_HITS = 200;
const MAX_FAILURES_PER_ROUTE = 20;
/** Failures are kept for at least this many routes, and at most twice as many. */
const FAILING_ROUTES = 500;
const MAX_UNMATCHED = 1000;

/** Keeps the latest samples for the UI, in memory that stays bounded whatever clients send. */
export class RecentSamples {
  /** Newest first. */
  hits: ConnectionSample[] = [];
  private readonly failures = new QuickLRU<string, FailureSample[]>({ maxSize: FAILING_ROUTES });
  private readonly unmatched = new Map<string, UnmatchedRow>();

  add({ hits, failures, unmatched }: TrafficSamples): void {
    if (hits.length > 0) this.hits = [...hits.toReversed(), ...this.hits].slice(0, MAX_HITS);
    for (const failure of failures) this.addFailure(failure);
    for (const row of unmatched) {
      this.unmatched.set(row.key, { ...row, count: row.count + (this.unmatched.get(row.key)?.count ?? 0) });
    }
    if (this.unmatched.size > MAX_UNMATCHED) this.pruneUnmatched();
  }

  /** Newest first. */
  failuresOf(route: string): FailureSample[] {
    return this.failures.get(route) ?? [];
  }

  unmatchedNames(): UnmatchedRow[] {
    return [...this.unmatched.values()];
  }

  forgetUnmatched(isRouted: (row: UnmatchedRow) => boolean): void {
    for (const row of this.unmatched.values()) if (isRouted(row)) this.unmatched.delete(row.key);
  }

  private addFailure(failure: FailureSample): void {
    if (failure.route === null) return;
    const earlier = this.failuresOf(failure.route);
    this.failures.set(failure.route, [failure, ...earlier].slice(0, MAX_FAILURES_PER_ROUTE));
  }

  /** Keeps the most frequent and the most recent names, so that a scan cannot evict one that matters. */
  private pruneUnmatched(): void {
    const byCount = this.unmatchedNames().sort((a, b) => b.count - a.count);
    const rest = byCount.slice(MAX_UNMATCHED / 2).sort((a, b) => b.last_seen - a.last_seen);
    for (const { key } of rest.slice(MAX_UNMATCHED / 4)) this.unmatched.delete(key);
  }
}
