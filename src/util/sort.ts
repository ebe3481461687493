export type SortKey = number | string;

/** Returns a stably sorted copy. Each key is read only once, as it may be a counter that a worker changes. */
export function sortBy<T>(items: readonly T[], keyOf: (item: T) => SortKey, descending = false): T[] {
  const keys = items.map(keyOf);
  const sign = descending ? -1 : 1;
  const compare = (a: SortKey, b: SortKey): number => (a < b ? -sign : a > b ? sign : 0);
  return Array.from(keys.keys())
    .sort((a, b) => compare(keys[a] as SortKey, keys[b] as SortKey))
    .map((index) => items[index] as T);
}
