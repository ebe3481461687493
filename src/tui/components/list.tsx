import { type ReactNode, useState } from "react";
import { humanizeCode } from "../../text/format.ts";
import { firstVisible, jumpTo, type KeyedRow, moveBy, selectedRow } from "../geometry/selection.ts";
import {
  bindActions,
  createLine,
  editLine,
  type KeyBinding,
  type Keystroke,
  type LineState,
  movementKeys,
  type RowAction,
  useKeys,
} from "../keys/index.ts";
import { Opaque, Placeholder, type Size } from "./layout.tsx";
import { innerSize, Panel } from "./panel.tsx";
import { type Column, Table } from "./table.tsx";
import { Text } from "./text.tsx";
import { TextInput } from "./text-input.tsx";
import { type ListSource, useList } from "./use-list.ts";

export interface ListProps<Row, Sort extends string> extends ListSource<Row, Sort>, Size {
  title: string;
  /** The selection, filter and order are retained under this id. */
  id?: string;
  columns: Column<Row>[];
  emptyText: string;
  /** Replaces the list on screen, while its keys still work. */
  cover?: ReactNode;
  actions?: RowAction<Row>[];
  footer?(selected: Row): ReactNode;
  /** Follows the panel, and is not part of its `height`. */
  below?(selected: Row | undefined): ReactNode;
}

/** The borders, the heading and one row. */
export const MIN_LIST_HEIGHT = 4;
const FILTER_WIDTH = 24;

/** A table in a panel, with keys to select, filter and sort its rows. */
export function List<Row extends KeyedRow, Sort extends string>(props: ListProps<Row, Sort>): ReactNode {
  const { title, id = title, columns, orders, emptyText, cover, actions = [], footer, width, height } = props;
  const { selection, filter, order, reversed, sorting, loading, error, update } = useList(id, props, height);
  const [filtering, setFiltering] = useState(false);
  const orderCount = Object.keys(orders).length;
  const inner = innerSize(props);
  const lines = inner.height - 1;
  const row = error === undefined ? selectedRow(selection) : undefined;

  const select = (key: string): void => update((state) => ({ selection: jumpTo(state.selection, key) }));
  const reorder = (order: number, reversed: boolean): void =>
    update(() => ({ order: order % orderCount, reversed, selection: jumpTo(selection, 0) }));
  const typeFilter = (key: Keystroke): void => {
    const next = editLine(filter, key);
    update(() => ({ filter: next, selection: next.text === filter.text ? selection : jumpTo(selection, 0) }));
  };
  const clearFilter = (): void => {
    setFiltering(false);
    update(() => ({ filter: createLine(""), selection: jumpTo(selection, row?.key ?? 0) }));
  };

  const moves = movementKeys(lines, (rows) => update(() => ({ selection: moveBy(selection, rows, lines) })));
  const clear = { keys: ["escape"], hint: "clear", help: "Clear the filter", leaves: true, run: clearFilter };
  const sort = { keys: ["s"], hint: "sort", help: "Next order", run: () => reorder(order + 1, false) };
  const filterKeys: KeyBinding[] = [
    { keys: ["enter"], hint: "keep the filter", leaves: true, run: () => setFiltering(false) },
    clear,
    // The arrow and page keys still move the selection. The other keys edit the filter.
    ...moves.map((binding) => ({ ...binding, keys: binding.keys.filter((key) => /(up|down)$/.test(key)) })),
  ];
  const listKeys: KeyBinding[] = [
    ...bindActions(actions, { row, select, settledAt: selection.settledAt }),
    { keys: ["/"], hint: "filter", help: "Filter", run: () => setFiltering(true) },
    ...(filter.text ? [clear] : []),
    ...(orderCount > 1 ? [sort] : []),
    { keys: ["S"], help: "Reverse the order", run: () => reorder(order, !reversed) },
    ...moves,
  ];
  useKeys(filtering ? filterKeys : listKeys, {
    onType: filtering ? typeFilter : undefined,
    mustWait: (binding) => loading && binding !== undefined,
  });

  if (cover) return cover;
  const { rows = [], offset = 0, total } = selection.page ?? {};
  const first = firstVisible(selection, lines) - offset;
  const noRowsText = filter.text ? "Nothing matches the filter. Esc clears it." : emptyText;
  const position = `${selection.index + 1}/${total}`;
  const panel = (
    <Panel
      width={width}
      height={height}
      title={title}
      control={(filtering || filter.text !== "") && <Filter line={filter} focused={filtering} room={width} />}
      note={rows.length > 0 && (orderCount > 1 ? `by ${humanizeCode(sorting.sort)} · ${position}` : position)}
      footer={row && footer?.(row)}
    >
      {error !== undefined || total === 0 ? (
        <Placeholder>{error ?? noRowsText}</Placeholder>
      ) : (
        <Table
          columns={columns}
          rows={rows.slice(first, first + lines)}
          width={inner.width}
          selected={rows[selection.index - offset]}
          sorting={sorting}
        />
      )}
    </Panel>
  );
  return (
    <>
      {panel}
      {props.below?.(row)}
    </>
  );
}

function Filter({ line, focused, room }: { line: LineState; focused: boolean; room: number }): ReactNode {
  return (
    <Opaque flexShrink={0} flexDirection="row">
      <Text tone="accent">/{focused ? "" : `${line.text.slice(0, FILTER_WIDTH)} `}</Text>
      {focused && <TextInput line={line} width={Math.min(FILTER_WIDTH, Math.floor(room / 4))} focused />}
    </Opaque>
  );
}
