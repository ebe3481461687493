import { setImmediate as nextTurn } from "node:timers/promises";

const SLICE_MS = 5;

/** Works like `items.map`, but lets the event loop run every few milliseconds, so that requests are still answered. */
export async function mapInSlices<Item, Mapped>(
  items: readonly Item[],
  map: (item: Item, index: number) => Mapped,
): Promise<Mapped[]> {
  const mapped: Mapped[] = [];
  let sliceStart = performance.now();
  for (const item of items) {
    mapped.push(map(item, mapped.length));
    if (performance.now() - sliceStart < SLICE_MS) continue;
    await nextTurn();
    sliceStart = performance.now();
  }
  return mapped;
}
