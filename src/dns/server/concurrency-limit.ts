/** Counts what is under way, by key and in all, up to a limit on each. */
export class ConcurrencyLimit {
  private readonly counts = new Map<string, number>();
  private readonly limits: { each: number; all: number };
  private total = 0;

  constructor(limits: { each: number; all: number }) {
    this.limits = limits;
  }

  /** False, having counted nothing, at a limit. */
  tryAcquire(key: string): boolean {
    const count = this.counts.get(key) ?? 0;
    if (count >= this.limits.each || this.total >= this.limits.all) return false;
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
