import { type ReactNode, useState } from "react";
import { words } from "../../text/figures.ts";
import { editLine, type Line, lineOf } from "../helpers/line-editor.ts";
import { firstVisible, jump, type Keyed, move, selectedRow } from "../helpers/selection.ts";
import { type ListSource, useList } from "../hooks/use-list.ts";
import { type Action, bindActions } from "../keys/action.ts";
import { type Binding, movement } from "../keys/binding.ts";
import type { Key } from "../keys/key.ts";
import { useKeys } from "../keys/use-keys.tsx";
import { Opaque, Placeholder, type Size } from "./layout.tsx";
import { inside, Panel } from "./panel.tsx";
import { type Column, Table } from "./table.tsx";
import { Text } from "./text.tsx";
import { TextInput } from "./text-input.tsx";

export interface ListProps<Row, Sort extends string> extends ListSource<Row, Sort>, Size {
  title: string;
  /** The key under which its selection, filter and order are remembered. The title by default. */
  id?: string;
  columns: Column<Row>[];
  /** Said when there are no rows. */
  empty: string;
  /** Shown instead of the whole panel, with the list's keys still bound. */
  cover?: ReactNode;
  actions?: Action<Row>[];
  /** More about the selected row, for the bottom border. */
  foot?(row: Row): ReactNode;
}

const FILTER_WIDTH = 24;

/** A table in a panel, to move through, filter and sort. */
export function List<Row extends Keyed, Sort extends string>(props: ListProps<Row, Sort>): ReactNode {
  const { title, id = title, columns, orders, empty, cover, actions = [], foot, width, height } = props;
  const { selection, filter, order, reversed, sorting, loading, error, update } = useList(id, props, height);
  const [filtering, setFiltering] = useState(false);
  const room = inside(props);
  const lines = room.height - 1;
  const row = error === undefined ? selectedRow(selection) : undefined;

  const select = (key: string): void => update((state) => ({ selection: jump(state.selection, key) }));
  const reorder = (order: number, reversed: boolean): void =>
    update(() => ({ order: order % orders.length, reversed, selection: jump(selection, 0) }));
  const typeFilter = (key: Key): void => {
    const typed = editLine(filter, key);
    update(() => ({ filter: typed, selection: typed.text === filter.text ? selection : jump(selection, 0) }));
  };
  const clearFilter = (): void => {
    setFiltering(false);
    update(() => ({ filter: lineOf(""), selection: jump(selection, row?.key ?? 0) }));
  };

  const moves = movement(lines, (rows) => update(() => ({ selection: move(selection, rows, lines) })));
  const clear = { keys: ["escape"], hint: "clear", help: "Clear the filter", leaves: true, run: clearFilter };
  const sort = { keys: ["s"], hint: "sort", help: "Next order", run: () => reorder(order + 1, false) };
  const whileFiltering: Binding[] = [
    { keys: ["enter"], hint: "keep the filter", leaves: true, run: () => setFiltering(false) },
    clear,
    ...moves.map((binding) => ({ ...binding, keys: binding.keys.filter((key) => /(up|down)$/.test(key)) })),
  ];
  const otherwise: Binding[] = [
    ...bindActions(actions, { row, select, settledAt: selection.settledAt }),
    { keys: ["/"], hint: "filter", help: "Filter", run: () => setFiltering(true) },
    ...(filter.text ? [clear] : []),
    ...(orders.length > 1 ? [sort] : []),
    { keys: ["S"], help: "Reverse the order", run: () => reorder(order, !reversed) },
    ...moves,
  ];
  useKeys(filtering ? whileFiltering : otherwise, {
    onType: filtering ? typeFilter : undefined,
    waits: (binding) => loading && binding !== undefined,
  });

  if (cover) return cover;
  const { rows = [], offset = 0, total } = selection.page ?? {};
  const first = firstVisible(selection, lines) - offset;
  const excuse = filter.text ? "Nothing matches the filter. Esc clears it." : empty;
  const place = `${selection.index + 1}/${total}`;
  return (
    <Panel
      width={width}
      height={height}
      title={title}
      control={(filtering || filter.text !== "") && <Filter line={filter} focused={filtering} room={width} />}
      note={rows.length > 0 && (orders.length > 1 ? `by ${words(sorting.sort)} · ${place}` : place)}
      foot={row && foot?.(row)}
    >
      {error !== undefined || total === 0 ? (
        <Placeholder>{error ?? excuse}</Placeholder>
      ) : (
        <Table
          columns={columns}
          rows={rows.slice(first, first + lines)}
          width={room.width}
          selected={rows[selection.index - offset]}
          sorting={sorting}
        />
      )}
    </Panel>
  );
}

function Filter({ line, focused, room }: { line: Line; focused: boolean; room: number }): ReactNode {
  return (
    <Opaque flexShrink={0} flexDirection="row">
      <Text tone="accent">/{focused ? "" : `${line.text.slice(0, FILTER_WIDTH)} `}</Text>
      {focused && <TextInput line={line} width={Math.min(FILTER_WIDTH, Math.floor(room / 4))} focused />}
    </Opaque>
  );
}
