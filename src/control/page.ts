import { compileFilter } from "../text/filter.ts";
import { type SortKey, sortBy } from "../util/sort.ts";
import type { Page, PageQuery } from "./messages.ts";

/** Says how to search, sort and show the items of one list. Only the items on the page are turned into rows. */
export interface Listing<Item, Sort extends string, Row> {
  key(item: Item): string;
  /** Returns the text that a filter searches. */
  text(item: Item): string;
  orders: Record<Sort, (item: Item) => SortKey>;
  row(item: Item): Row;
}

export function rowListing<Row extends { key: string }, Sort extends string>(
  orders: Record<Sort, (row: Row) => SortKey>,
  text: (row: Row) => string,
): Listing<Row, Sort, Row> {
  return { key: ({ key }) => key, text, orders, row: (row) => row };
}

export function pageOf<Item, Sort extends string, Row>(
  items: readonly Item[],
  query: PageQuery<Sort>,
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

/** Makes a sort key from a whole number. `count` changes the key by less than 1, so that it only breaks ties. */
export function withTieBreak(value: number, count: number): number {
  return value - 1 / (2 + count);
}
