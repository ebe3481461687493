export interface Sizing {
  /** The least that it needs. */
  width: number;
  /** Its share of spare room. */
  grow?: number;
  /** The most that it can use. */
  max?: number;
  /** On a narrow screen, the highest goes first. Absent: it always stays. */
  shed?: number;
}

export const COLUMN_GAP = 2;

/** The columns that fit, each with its final width. What the rows hold plays no part, so nothing jumps as they change. */
export function fitColumns<Column extends Sizing>(all: Column[], width: number): Column[] {
  let columns = all.map((column) => ({ ...column }));
  const spare = (): number =>
    columns.reduce((left, column) => left - column.width - COLUMN_GAP, width + COLUMN_GAP);
  const expendable = columns.filter(({ shed }) => shed).sort((a, b) => (b.shed ?? 0) - (a.shed ?? 0));
  for (const column of expendable) if (spare() < 0) columns = columns.filter((other) => other !== column);

  // If that is not enough, the widest give way.
  while (spare() < 0) columns.reduce((a, b) => (b.width > a.width ? b : a)).width--;

  // Columns that have all they can use leave the rest to the others, and to each other in the end.
  for (const capped of [true, false]) {
    const hungry = (): Column[] =>
      columns.filter(({ grow, max = width, width: has }) => grow && (!capped || has < max));
    while (spare() > 0 && hungry().length > 0) {
      for (const column of hungry()) column.width += Math.min(column.grow ?? 0, spare());
    }
  }
  return columns;
}
