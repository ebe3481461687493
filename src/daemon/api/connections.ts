import type { Page, PageQuery } from "../../control/messages.ts";
import { pageOf, rowListing } from "../../control/page.ts";
import {
  CONNECTION_ORDER,
  type ConnectionRow,
  type ConnectionSort,
  MAX_LISTED,
} from "../../net/worker/connection-list.ts";
import { sortBy } from "../../util/sort.ts";
import type { Router } from "../router/router.ts";

export async function connectionPage(
  router: Router,
  query: PageQuery<ConnectionSort>,
): Promise<Page<ConnectionRow>> {
  const { filter, sort, descending } = query;
  const lists = await router.workers.call("listConnections", { filter, sort, descending });
  const rows = lists.flatMap((list) => list.rows);
  const first = sortBy(rows, CONNECTION_ORDER[sort], descending).slice(0, MAX_LISTED);
  // The workers have applied the filter.
  const listing = rowListing(CONNECTION_ORDER, () => "");
  const page = pageOf(first, { ...query, filter: undefined }, listing);
  return { ...page, total: lists.reduce((sum, { total }) => sum + total, 0) };
}
