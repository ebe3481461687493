/** Numbers connections in steps of the worker count, so that no two workers give out the same number. */
export class ConnectionIds {
  private readonly step: number;
  private last: number;

  constructor(workerIndex: number, workerCount: number) {
    this.step = workerCount;
    this.last = workerIndex + 1 - workerCount;
  }

  next(): number {
    this.last += this.step;
    return this.last;
  }

  skipPast(id: number): void {
    if (id > this.last) this.last += Math.ceil((id - this.last) / this.step) * this.step;
  }
}
