import type { Page, PageQuery } from "../../control/messages.ts";
import { anchorKey, applyPage, type KeyedRow, NO_SELECTION, type Selection } from "../geometry/selection.ts";
import { useRequest, useRetainedState } from "../hooks/index.ts";
import { createLine, type LineState } from "../keys/index.ts";

export interface ListSource<Row, Sort extends string> {
  /** The keys to sort by, each with its direction. The first is the default. */
  orders: { [Key in Sort]?: "asc" | "desc" };
  fetch(query: PageQuery<Sort>): Promise<Page<Row>>;
  /** While the top row is selected, a new top row takes the selection. */
  sticksToTop?: boolean;
}

interface ListState<Row extends KeyedRow> {
  selection: Selection<Row>;
  filter: LineState;
  /** An index into the keys of `orders`. */
  order: number;
  reversed: boolean;
}

interface LiveList<Row extends KeyedRow, Sort> extends ListState<Row> {
  sorting: { sort: Sort; descending: boolean };
  loading: boolean;
  error: string | undefined;
  update(change: (state: ListState<Row>) => Partial<ListState<Row>>): void;
}

const INITIAL: ListState<never> = {
  selection: NO_SELECTION,
  filter: createLine(""),
  order: 0,
  reversed: false,
};

/** Keeps fetching the rows within `reach` of the selection. The router does the filtering, sorting and paging. */
export function useList<Row extends KeyedRow, Sort extends string>(
  id: string,
  { orders, fetch, sticksToTop = false }: ListSource<Row, Sort>,
  reach: number,
): LiveList<Row, Sort> {
  const [state, setState] = useRetainedState<ListState<Row>>(id, INITIAL);
  const { selection, filter } = state;
  const sort = Object.keys(orders)[state.order] as Sort;
  const sorting = { sort, descending: (orders[sort] === "desc") !== state.reversed };
  const query = { ...sorting, filter: filter.text, limit: 2 * reach + 1 };
  const offset = Math.max(0, selection.index - reach);
  const fetchPage = (): Promise<Page<Row>> =>
    fetch({ ...query, offset, anchor: anchorKey(selection, sticksToTop) });

  const { data, error, loading } = useRequest([query, selection.jumps], fetchPage, { live: true });
  // When state is set during a render, React renders again before anything is drawn.
  if (data && !loading && data !== selection.page)
    setState({ ...state, selection: applyPage(selection, data, sticksToTop, performance.now()) });

  const update: LiveList<Row, Sort>["update"] = (change) => setState((old) => ({ ...old, ...change(old) }));
  return { ...state, sorting, loading, error, update };
}
