export interface Timed {
  deadline: number;
  /** Its place in the heap; -1 without a timer. */
  timerSlot: number;
}

/** One timer per item, in a binary heap. */
export class Timers<T extends Timed> {
  private readonly heap: T[] = [];

  /** The earliest deadline, or Infinity. */
  get next(): number {
    return this.heap[0]?.deadline ?? Number.POSITIVE_INFINITY;
  }

  set(item: T, deadline: number): void {
    item.deadline = deadline;
    this.settle(item, item.timerSlot < 0 ? this.heap.push(item) - 1 : item.timerSlot);
  }

  /** Leaves a timer that is due sooner as it is. */
  setAtLatest(item: T, deadline: number): void {
    if (item.timerSlot < 0 || deadline < item.deadline) this.set(item, deadline);
  }

  cancel(item: T): void {
    if (item.timerSlot < 0) return;
    const last = this.heap.pop() as T;
    if (last !== item) this.settle(last, item.timerSlot);
    item.timerSlot = -1;
  }

  /** Removes and returns an item whose time has come. */
  takeDue(now: number): T | undefined {
    const first = this.heap[0];
    if (first === undefined || first.deadline > now) return undefined;
    this.cancel(first);
    return first;
  }

  private settle(item: T, from: number): void {
    const { heap } = this;
    let slot = from;
    while (slot > 0 && (heap[(slot - 1) >> 1] as T).deadline > item.deadline) {
      slot = this.move((slot - 1) >> 1, slot);
    }
    for (let child = 2 * slot + 1; child < heap.length; child = 2 * slot + 1) {
      if (child + 1 < heap.length && (heap[child + 1] as T).deadline < (heap[child] as T).deadline) child++;
      if ((heap[child] as T).deadline >= item.deadline) break;
      slot = this.move(child, slot);
    }
    heap[slot] = item;
    item.timerSlot = slot;
  }

  /** Returns the slot that is left open. */
  private move(from: number, to: number): number {
    const item = this.heap[from] as T;
    this.heap[to] = item;
    item.timerSlot = to;
    return from;
  }
}
