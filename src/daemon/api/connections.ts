import type { Page, Query } from "../../control/messages.ts";
import { pageOf } from "../../control/page.ts";
import {
  CONNECTION_ORDER,
  type ConnectionRow,
  type ConnectionSort,
  MAX_LISTED,
} from "../../net/connection-list.ts";
import { sortBy } from "../../text/sort.ts";
import { UserError } from "../../text/user-error.ts";
import type { Router } from "../router.ts";

export async function connectionPage(
  router: Router,
  query: Query<ConnectionSort>,
): Promise<Page<ConnectionRow>> {
  const { filter, sort, descending } = query;
  // Checked here, since a worker trusts what it is sent.
  if (!Object.hasOwn(CONNECTION_ORDER, sort)) throw new UserError(`cannot sort by ${sort}`);
  const lists = await router.workers.call("listConnections", {
    filter: String(filter ?? ""),
    sort,
    descending,
  });
  const first = sortBy(
    lists.flatMap(({ rows }) => rows),
    CONNECTION_ORDER[sort],
    descending,
  ).slice(0, MAX_LISTED);
  const page = pageOf(
    first,
    { ...query, filter: undefined },
    {
      key: ({ key }) => key,
      text: () => "",
      orders: CONNECTION_ORDER,
      row: (row) => row,
    },
  );
  return { ...page, total: lists.reduce((sum, { total }) => sum + total, 0) };
}
