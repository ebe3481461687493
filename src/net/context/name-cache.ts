import type { Resolution } from "../../model/resolution.ts";
import type { NameQuery } from "../worker/messages.ts";

const MAX_NAMES = 4096;

/** A worker's copy of the main thread's DNS answers, and who is waiting for one. */
export class NameCache<Waiter> {
  private readonly answers = new Map<string, { resolution: Resolution; expiresAt: number }>();
  private readonly waiters = new Map<string, Set<Waiter>>();
  private readonly awaited = new Map<Waiter, Set<Waiter>>();
  private readonly ask: (query: NameQuery) => void;

  constructor(ask: (query: NameQuery) => void) {
    this.ask = ask;
  }

  /** The answer if it is at hand. Otherwise `settle` will return the waiter. */
  resolve(query: NameQuery, waiter: Waiter, now: number): Resolution | undefined {
    const answer = query.again ? undefined : this.answers.get(keyOf(query));
    if (answer && answer.expiresAt > now) return answer.resolution;
    const key = waitingKeyOf(query);
    let waiters = this.waiters.get(key);
    if (!waiters) {
      waiters = new Set();
      this.waiters.set(key, waiters);
      this.ask(query);
    }
    this.awaited.set(waiter, waiters.add(waiter));
    return undefined;
  }

  cancel(waiter: Waiter): void {
    this.awaited.get(waiter)?.delete(waiter);
    this.awaited.delete(waiter);
  }

  /** Stores an answer, and returns those who waited for it. */
  settle(query: NameQuery, resolution: Resolution, now: number): Waiter[] {
    const key = keyOf(query);
    this.answers.delete(key);
    if (this.answers.size >= MAX_NAMES) this.answers.delete(this.answers.keys().next().value as string);
    this.answers.set(key, { resolution, expiresAt: now + resolution.ttl });
    const waiters = [...(this.waiters.get(waitingKeyOf(query)) ?? [])];
    this.waiters.delete(waitingKeyOf(query));
    for (const waiter of waiters) this.awaited.delete(waiter);
    return waiters;
  }

  /** Puts an address last, so that the next client does not wait for it to fail again. */
  demote(query: NameQuery, ip: string): void {
    const resolution = this.answers.get(keyOf(query))?.resolution;
    if (!resolution || !("ips" in resolution) || !resolution.ips.includes(ip)) return;
    resolution.ips = [...resolution.ips.filter((other) => other !== ip), ip];
  }

  /** Forgets the answers, so that a reload has every name looked up again. */
  clear(): void {
    this.answers.clear();
  }
}

function keyOf({ hostname, requested }: NameQuery): string {
  return requested ? `requested ${hostname}` : hostname;
}

/** One who doubts the last answer must not be given it by an ordinary query that is under way. */
function waitingKeyOf(query: NameQuery): string {
  return query.again ? `again ${keyOf(query)}` : keyOf(query);
}
