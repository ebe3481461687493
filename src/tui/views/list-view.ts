import type { Page, Query } from "../../control/messages.ts";
import { type Binding, type Focus, movement, type Work } from "../bindings.ts";
import { highlight } from "../draw/graph.ts";
import { box, centered, inside } from "../draw/layout.ts";
import { type Line, type Size, span, wrap } from "../draw/line.ts";
import { type Column, Table } from "../draw/table.ts";
import { LineEditor } from "../forms/line-editor.ts";
import type { Ui, View } from "../ui.ts";
import { Cursor } from "./cursor.ts";

export interface ListSpec<Row, Sort extends string> {
  title: string;
  columns: Column<Row>[];
  /** The first is the usual one. */
  orders: [Order<Sort>, ...Order<Sort>[]];
  fetch(query: Query<Sort>): Promise<Page<Row>>;
  /** Said when there are no rows. */
  empty: string;
  /** New rows arrive at the top. */
  follows?: boolean;
  actions?(row: Row | undefined): Binding[];
  /** More about the selected row, for the bottom border. */
  foot?(row: Row): Line;
}

type Order<Sort> = [sort: Sort, direction?: "descending"];

const FILTER_WIDTH = 24;

/** A table to move through, filter and sort. */
export class ListView<Row extends { key: string }, Sort extends string> implements View {
  prompt: Focus | undefined;
  private readonly spec: ListSpec<Row, Sort>;
  private readonly ui: Ui;
  private readonly cursor: Cursor<Row>;
  private filter = new LineEditor();
  private order = 0;
  private reversed = false;
  /** How many rows it last had room for. */
  private drawnRows: number | undefined;

  constructor(ui: Ui, spec: ListSpec<Row, Sort>) {
    this.ui = ui;
    this.spec = spec;
    this.cursor = new Cursor(
      (range) => spec.fetch({ ...range, ...this.sorting, filter: this.filter.text }),
      spec.follows ?? false,
    );
  }

  refresh(select?: string): Promise<void> {
    return this.cursor.load(this.reach, select);
  }

  bindings(): Binding[] {
    const { orders, actions } = this.spec;
    const reorder = (order: number, reversed: boolean): Work => {
      this.order = order % orders.length;
      this.reversed = reversed;
      return this.cursor.restart(this.reach);
    };
    const clear: Binding = {
      keys: ["escape"],
      hint: "clear",
      help: "Clear the filter",
      run: () => this.clearFilter(),
    };
    const sort: Binding = {
      keys: ["s"],
      hint: "sort",
      help: "Next order",
      run: () => reorder(this.order + 1, false),
    };
    return [
      ...(actions?.(this.cursor.row) ?? []),
      { keys: ["/"], hint: "filter", help: "Filter", run: () => this.openFilter() },
      ...(this.filter.text ? [clear] : []),
      ...(orders.length > 1 ? [sort] : []),
      { keys: ["S"], help: "Reverse the order", run: () => reorder(this.order, !this.reversed) },
      ...this.moves(),
    ];
  }

  draw(size: Size): Line[] {
    const { cursor, spec } = this;
    const room = inside(size);
    this.drawnRows = room.height - 1;
    const { sort, descending } = this.sorting;
    const columns = spec.columns.map((column) =>
      column.sort === sort ? { ...column, shed: undefined } : column,
    );
    const table = new Table(columns, room.width);
    const { row: selected, page } = cursor;
    const rows = cursor
      .visible(this.drawnRows)
      .map((row) => (row === selected ? highlight(table.row(row)) : table.row(row)));
    const excuse = this.filter.text ? "Nothing matches the filter. Esc clears it." : spec.empty;
    const content =
      rows.length > 0 || !cursor.loaded
        ? [table.header({ key: sort, descending }), ...rows]
        : centered(wrap(excuse, room.width, "dim"), room);
    const place = selected ? `${cursor.index + 1}/${page.total}` : "";
    const note = [spec.orders.length > 1 ? `by ${sort.replace("_", " ")}` : "", place]
      .filter(Boolean)
      .join(" · ");
    return box(
      {
        title: [span(spec.title, "bold"), ...this.drawFilter()],
        note: selected && [span(note, "dim")],
        foot: selected && spec.foot?.(selected),
      },
      content,
      size,
    );
  }

  /** Enough rows for the screen, also if it has just grown. */
  private get reach(): number {
    return this.ui.body.height;
  }

  private get sorting(): { sort: Sort; descending: boolean } {
    const [sort, direction] = this.spec.orders[this.order] as Order<Sort>;
    return { sort, descending: (direction === "descending") !== this.reversed };
  }

  private moves(): Binding[] {
    return movement(this.drawnRows ?? 1, (rows) => this.cursor.move(rows, this.reach));
  }

  private drawFilter(): Line {
    if (this.prompt) return [span(" /", "accent"), ...this.filter.draw(FILTER_WIDTH, true)];
    return this.filter.text ? [span(` /${this.filter.text}`, "accent")] : [];
  }

  private openFilter(): void {
    const keep = (): void => {
      this.prompt = undefined;
    };
    this.prompt = {
      bindings: () => [
        { keys: ["enter"], hint: "keep the filter", help: "Keep", run: keep },
        { keys: ["escape"], hint: "clear", help: "Clear", run: () => this.clearFilter() },
        ...this.moves().map((move) => ({ ...move, keys: move.keys.filter((key) => /(up|down)$/.test(key)) })),
      ],
      type: (key) => {
        const before = this.filter.text;
        this.filter.type(key);
        if (this.filter.text !== before) return this.cursor.restart(this.reach);
      },
    };
  }

  private clearFilter(): Promise<void> {
    this.prompt = undefined;
    this.filter = new LineEditor();
    return this.refresh();
  }
}

/** A binding that acts on the selected row. Without one, it has no hint and does nothing. */
export function onRow<Row>(
  row: Row | undefined,
  binding: Omit<Binding, "run">,
  run: (row: Row) => Work,
): Binding {
  return row ? { ...binding, run: () => run(row) } : { ...binding, hint: undefined, run: () => {} };
}
