/** A binary heap that yields the item due soonest. An item's `due` must not change while it is queued. */
export class DueQueue<T extends { due: number }> {
  private items: T[] = [];

  /** Infinity when empty. */
  get nextDue(): number {
    return this.dueAt(0);
  }

  push(item: T): void {
    let at = this.items.length;
    while (at > 0) {
      const parent = (at - 1) >> 1;
      if (this.dueAt(parent) <= item.due) break;
      this.items[at] = this.items[parent] as T;
      at = parent;
    }
    this.items[at] = item;
  }

  pop(): T | undefined {
    const first = this.items[0];
    const last = this.items.pop();
    if (last && this.items.length > 0) this.sink(last, 0);
    return first;
  }

  /** Takes linear time. */
  retain(keep: (item: T) => boolean): void {
    this.items = this.items.filter(keep);
    for (let at = (this.items.length >> 1) - 1; at >= 0; at--) this.sink(this.items[at] as T, at);
  }

  private sink(item: T, from: number): void {
    let at = from;
    for (;;) {
      const left = 2 * at + 1;
      const child = this.dueAt(left + 1) < this.dueAt(left) ? left + 1 : left;
      if (this.dueAt(child) >= item.due) break;
      this.items[at] = this.items[child] as T;
      at = child;
    }
    this.items[at] = item;
  }

  private dueAt(index: number): number {
    return this.items[index]?.due ?? Number.POSITIVE_INFINITY;
  }
}
