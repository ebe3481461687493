export type SortKey = number | string;

/** A stable sort that reads each key once, since other threads may be changing what it is made from. */
export function sortBy<T>(items: readonly T[], keyOf: (item: T) => SortKey, descending = false): T[] {
  const keys = items.map(keyOf);
  const sign = descending ? -1 : 1;
  const compare = (a: SortKey, b: SortKey): number => (a < b ? -sign : a > b ? sign : 0);
  return Array.from(keys.keys())
    .sort((a, b) => compare(keys[a] as SortKey, keys[b] as SortKey))
    .map((index) => items[index] as T);
}
