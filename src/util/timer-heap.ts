export interface Timed {
  deadline: number;
  /** The item's index in the heap, or -1 if it has no timer. */
  timerSlot: number;
}

/** A binary min-heap of deadlines, one per item. Each item stores its own index, so changes need no search. */
export class TimerHeap<T extends Timed> {
  private readonly heap: T[] = [];

  get nextDeadline(): number {
    return this.heap[0]?.deadline ?? Number.POSITIVE_INFINITY;
  }

  set(item: T, deadline: number): void {
    item.deadline = deadline;
    this.sift(item, item.timerSlot < 0 ? this.heap.push(item) - 1 : item.timerSlot);
  }

  /** Sets the item's timer, unless it is already due sooner. */
  setAtLatest(item: T, deadline: number): void {
    if (item.timerSlot < 0 || deadline < item.deadline) this.set(item, deadline);
  }

  cancel(item: T): void {
    if (item.timerSlot < 0) return;
    const last = this.heap.pop() as T;
    if (last !== item) this.sift(last, item.timerSlot);
    item.timerSlot = -1;
  }

  takeDue(now: number): T | undefined {
    const first = this.heap[0];
    if (first === undefined || first.deadline > now) return undefined;
    this.cancel(first);
    return first;
  }

  /** Places an item, starting at slot `from` and moving up or down as needed. */
  private sift(item: T, from: number): void {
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

  /** Returns the slot that the item left. */
  private move(from: number, to: number): number {
    const item = this.heap[from] as T;
    this.heap[to] = item;
    item.timerSlot = to;
    return from;
  }
}
