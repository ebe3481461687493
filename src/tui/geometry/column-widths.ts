export interface ColumnSize {
  width: number;
  /** The column's share of the room that is left over, like flex-grow. */
  grow?: number;
  max?: number;
  /** A narrow screen drops the column with the highest number first. Without one, the column stays. */
  priority?: number;
}

export const COLUMN_GAP = 2;

/** Returns the columns that fit, with their final widths. Content is ignored, so the layout stays still. */
export function fitColumns<Column extends ColumnSize>(all: Column[], width: number): Column[] {
  let columns = all.map((column) => ({ ...column }));
  const spare = (): number => width - totalWidth(columns);
  const optional = columns
    .filter(({ priority }) => priority)
    .sort((a, b) => (b.priority ?? 0) - (a.priority ?? 0));
  for (const column of optional) if (spare() < 0) columns = columns.filter((other) => other !== column);

  // If that is not enough, the widest columns shrink.
  while (spare() < 0) columns.reduce((a, b) => (b.width > a.width ? b : a)).width--;

  // Columns grow up to their `max` first, and beyond it only if room is left.
  for (const obeysMax of [true, false]) {
    const canGrow = (column: Column): unknown =>
      column.grow && (!obeysMax || column.width < (column.max ?? width));
    while (spare() > 0 && columns.some(canGrow))
      for (const column of columns.filter(canGrow)) column.width += Math.min(column.grow ?? 0, spare());
  }
  return columns;
}

export function totalWidth(columns: ColumnSize[]): number {
  return columns.reduce((sum, column) => sum + column.width + COLUMN_GAP, -COLUMN_GAP);
}
