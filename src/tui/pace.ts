const BYTES_PER_TICK = 4500;
const MAX_DEBT = 4 * BYTES_PER_TICK;

/** Refreshes a large, busy screen less often, so that its output suits a slow link. */
export class Pace {
  private debt = 0;
  private forgiving = true;

  spend(bytes: number): void {
    if (!this.forgiving) this.debt = Math.min(MAX_DEBT, this.debt + bytes);
  }

  /** What the user asked for, until the next tick, is free. */
  forgive(): void {
    this.forgiving = true;
    this.debt = 0;
  }

  /** Call it once a second. Says whether a refresh is due. */
  tick(): boolean {
    this.forgiving = false;
    this.debt = Math.max(0, this.debt - BYTES_PER_TICK);
    return this.debt < BYTES_PER_TICK / 2;
  }
}
