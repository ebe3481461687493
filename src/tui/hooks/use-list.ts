import type { Page, Query } from "../../control/messages.ts";
import { type Line, lineOf } from "../helpers/line-editor.ts";
import { anchorOf, type Keyed, NO_SELECTION, receive, type Selection } from "../helpers/selection.ts";
import { useRemembered } from "./use-remembered.ts";
import { useRequest } from "./use-request.ts";

export type Order<Sort> = [sort: Sort, direction?: "descending"];

export interface ListSource<Row, Sort extends string> {
  /** The first is the usual one. */
  orders: Order<Sort>[];
  fetch(query: Query<Sort>): Promise<Page<Row>>;
  /** At the top, the selection stays there as rows arrive. */
  follows?: boolean;
}

export interface ListState<Row extends Keyed> {
  selection: Selection<Row>;
  filter: Line;
  /** An index into `orders`. */
  order: number;
  reversed: boolean;
}

interface List<Row extends Keyed, Sort> extends ListState<Row> {
  sorting: { sort: Sort; descending: boolean };
  /** The rows are not yet those that the state asks for. */
  loading: boolean;
  error: string | undefined;
  update(change: (state: ListState<Row>) => Partial<ListState<Row>>): void;
}

const INITIAL: ListState<never> = { selection: NO_SELECTION, filter: lineOf(""), order: 0, reversed: false };

/** Keeps the rows within `reach` of the selection fresh. The router filters, sorts and pages. */
export function useList<Row extends Keyed, Sort extends string>(
  id: string,
  { orders, fetch, follows = false }: ListSource<Row, Sort>,
  reach: number,
): List<Row, Sort> {
  const [state, setState] = useRemembered<ListState<Row>>(id, INITIAL);
  const { selection, filter } = state;
  const [sort, direction] = orders[state.order] as Order<Sort>;
  const sorting = { sort, descending: (direction === "descending") !== state.reversed };
  const query = { ...sorting, filter: filter.text, limit: 2 * reach + 1 };

  const { data, error, loading } = useRequest(
    [query, selection.jumps],
    () =>
      fetch({ ...query, offset: Math.max(0, selection.index - reach), anchor: anchorOf(selection, follows) }),
    { live: true },
  );
  // React renders again at once with this state, before anything is drawn.
  if (data && !loading && data !== selection.page)
    setState({ ...state, selection: receive(selection, data, follows, performance.now()) });

  const update: List<Row, Sort>["update"] = (change) => setState((old) => ({ ...old, ...change(old) }));
  return { ...state, sorting, loading, error, update };
}
