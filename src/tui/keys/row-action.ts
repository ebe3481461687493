import { UserError } from "../../text/user-error.ts";
import type { KeyBinding } from "./binding.ts";

export const DELETE_KEYS = ["d", "delete"];

/** Selects the row with this key, once it has been fetched. */
export type SelectRow = (key: string) => void;

/** A key of a view. It has either `run`, or `onRow`, which needs a selected row. */
export interface RowAction<Row> extends Omit<KeyBinding, "hint" | "run"> {
  hint: string | ((row: Row) => string);
  run?(select: SelectRow): unknown;
  onRow?(row: Row, select: SelectRow): unknown;
}

/** Binds actions to the selected row. A change typed before `settledAt` is refused, since the rows have moved. */
export function bindActions<Row>(
  actions: RowAction<Row>[],
  { row, select, settledAt = 0 }: { row: Row | undefined; select: SelectRow; settledAt?: number },
): KeyBinding[] {
  return actions.map(({ hint, run, onRow, ...binding }) => ({
    ...binding,
    // An action that needs a row has no hint without one.
    hint: typeof hint === "string" ? (run ?? row) && hint : row && hint(row),
    run({ typedAt }) {
      if (run) return run(select);
      if (row && binding.changes && typedAt < settledAt)
        throw new UserError("The rows moved as that key came, so it did nothing.");
      return row ? onRow?.(row, select) : false;
    },
  }));
}
