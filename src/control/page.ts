import { compileFilter } from "../text/filter.ts";
import { type SortKey, sortBy } from "../util/sort.ts";
import type { Page, Query } from "./messages.ts";

/** How to find, order and show the items of one list. Only those on the page become rows. */
export interface Listing<Item, Sort extends string, Row> {
  key(item: Item): string;
  /** What a filter searches. */
  text(item: Item): string;
  orders: Record<Sort, (item: Item) => SortKey>;
  row(item: Item): Row;
}

export function pageOf<Item, Sort extends string, Row>(
  items: readonly Item[],
  query: Query<Sort>,
  listing: Listing<Item, Sort, Row>,
): Page<Row> {
  const passes = compileFilter(query.filter);
  const kept = passes ? items.filter((item) => passes(listing.text(item))) : items;
  const sorted = sortBy(kept, listing.orders[query.sort], query.descending);
  const anchor =
    query.anchor === undefined ? -1 : sorted.findIndex((item) => listing.key(item) === query.anchor);
  const wanted = anchor < 0 ? query.offset : anchor - Math.floor(query.limit / 2);
  const offset = Math.max(0, Math.min(wanted, sorted.length - query.limit));
  return { rows: sorted.slice(offset, offset + query.limit).map(listing.row), offset, total: sorted.length };
}
