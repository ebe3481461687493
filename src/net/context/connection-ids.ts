/** Numbers connections so that no two workers give out the same. */
export class ConnectionIds {
  private readonly lanes: number;
  private last: number;

  constructor(lane: number, lanes: number) {
    this.lanes = lanes;
    this.last = lane + 1 - lanes;
  }

  next(): number {
    this.last += this.lanes;
    return this.last;
  }

  skipPast(id: number): void {
    if (id > this.last) this.last += Math.ceil((id - this.last) / this.lanes) * this.lanes;
  }
}
