/** Limits how many things are in progress, for each key and in total. Unlike a semaphore, it never waits. */
export class ConcurrencyLimit {
  private readonly counts = new Map<string, number>();
  private total = 0;

  constructor(private readonly limits: { perKey: number; total: number }) {}

  /** Returns false, without counting anything, if a limit is reached. */
  tryAcquire(key: string): boolean {
    const count = this.counts.get(key) ?? 0;
    if (count >= this.limits.perKey || this.total >= this.limits.total) return false;
    this.counts.set(key, count + 1);
    this.total++;
    return true;
  }

  release(key: string): void {
    const count = this.counts.get(key) ?? 1;
    if (count > 1) this.counts.set(key, count - 1);
    else this.counts.delete(key);
    this.total--;
  }
}
