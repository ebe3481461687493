import type { Resolution } from "../../model/resolution.ts";
import type { DialState } from "../state/connection.ts";
import type { NameQuery } from "../state/dial-attempt.ts";

const MAX_NAMES = 4096;

/** Caches the main thread's DNS answers, and tracks the dials that wait for one. */
export class NameCache {
  private readonly answers = new Map<string, { resolution: Resolution; expiresAt: number }>();
  private readonly waiters = new Map<string, Set<DialState>>();

  constructor(private readonly ask: (query: NameQuery) => void) {}

  /** Returns the cached answer. If there is none, it asks for one, and `store` will return the dial. */
  resolve(query: NameQuery, dial: DialState, now: number): Resolution | undefined {
    const answer = query.again ? undefined : this.answers.get(answerKey(query));
    if (answer && answer.expiresAt > now) return answer.resolution;
    const key = waiterKey(query);
    if (!this.waiters.has(key)) this.ask(query);
    this.waiters.set(key, (this.waiters.get(key) ?? new Set()).add(dial));
    return undefined;
  }

  cancel(dial: DialState): void {
    if (dial.lookup) this.waiters.get(waiterKey(dial.lookup.query))?.delete(dial);
  }

  /** Returns the dials that waited for this answer. */
  store(query: NameQuery, resolution: Resolution, now: number): Iterable<DialState> {
    const key = answerKey(query);
    this.answers.delete(key);
    const [oldest] = this.answers.keys();
    if (oldest !== undefined && this.answers.size >= MAX_NAMES) this.answers.delete(oldest);
    this.answers.set(key, { resolution, expiresAt: now + resolution.ttl });
    const waiters = this.waiters.get(waiterKey(query)) ?? [];
    this.waiters.delete(waiterKey(query));
    return waiters;
  }

  /** Puts an address last, so that the next client does not wait for it to fail again. */
  demote(query: NameQuery, ip: string): void {
    const resolution = this.answers.get(answerKey(query))?.resolution;
    if (!resolution || !("ips" in resolution) || !resolution.ips.includes(ip)) return;
    resolution.ips = [...resolution.ips.filter((other) => other !== ip), ip];
  }

  clearAnswers(): void {
    this.answers.clear();
  }
}

function answerKey({ hostname, requested }: NameQuery): string {
  return requested ? `requested ${hostname}` : hostname;
}

/** A query that must bypass the caches cannot share an ordinary query that is under way. */
function waiterKey(query: NameQuery): string {
  return query.again ? `again ${answerKey(query)}` : answerKey(query);
}
