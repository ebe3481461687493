import { cut, fit, gap, joinLines, type Line, span } from "./line.ts";

export interface Column<Row> {
  title: string;
  /** The least that it needs. */
  width: number;
  /** Its share of spare room. */
  grow?: number;
  /** The most that it can use. */
  max?: number;
  /** On a narrow screen, the highest goes first. Absent: it always stays. */
  shed?: number;
  /** Numbers stand at the right, names shorten in the middle, and prose at the end. */
  kind?: "number" | "name";
  /** The order that this column shows. */
  sort?: string;
  cell(row: Row, width: number): Line | string;
}

const GAP = 2;

/** Columns fitted to a width. What the rows hold plays no part, so nothing jumps as they change. */
export class Table<Row> {
  private readonly columns: Column<Row>[];
  private readonly width: number;

  constructor(columns: Column<Row>[], width: number) {
    this.width = width;
    this.columns = arrange(columns, width);
  }

  header(sort?: { key: string; descending?: boolean }): Line {
    return this.join((column) =>
      sort && column.sort === sort.key
        ? [span(column.title + (sort.descending ? "↓" : "↑"), "bold")]
        : [span(column.title, "dim")],
    );
  }

  row(row: Row): Line {
    return this.join((column) => {
      const cell = column.cell(row, column.width);
      return typeof cell === "string" ? [span(cell)] : cell;
    });
  }

  private join(content: (column: Column<Row>) => Line): Line {
    const cells = this.columns.map((column) => {
      const shown = cut(content(column), column.width, column.kind === "name" ? "middle" : "end");
      return fit(shown, column.width, column.kind === "number" ? "right" : "left");
    });
    return fit(joinLines(cells, gap(GAP)), this.width);
  }
}

function arrange<Row>(all: Column<Row>[], width: number): Column<Row>[] {
  let columns = all.map((column) => ({ ...column }));
  const spare = (): number => width + GAP - columns.reduce((sum, column) => sum + column.width + GAP, 0);
  const expendable = columns.filter(({ shed }) => shed).sort((a, b) => (b.shed ?? 0) - (a.shed ?? 0));
  for (const column of expendable) if (spare() < 0) columns = columns.filter((other) => other !== column);

  // Columns that have all they can use leave the rest to the others, and to each other in the end.
  for (const capped of [true, false]) {
    const hungry = (): Column<Row>[] =>
      columns.filter(({ grow, max = width, width: has }) => grow && (!capped || has < max));
    while (spare() > 0 && hungry().length > 0) {
      for (const column of hungry()) column.width += Math.min(column.grow ?? 0, spare());
    }
  }
  return columns;
}
