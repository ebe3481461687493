import { UserError } from "../../text/user-error.ts";
import type { Binding } from "./binding.ts";

export const DELETE = ["d", "delete"];

/** Goes to the row with this key, once the router has it. */
export type Select = (key: string) => void;

/** A view's key. One with `onRow` acts on the selected row: without one, it has no hint and does nothing. */
export interface Action<Row> extends Omit<Binding, "hint" | "run"> {
  hint: string | ((row: Row) => string);
  run?(select: Select): unknown;
  onRow?(row: Row, select: Select): unknown;
}

/** A key that changes a row does nothing if it was typed before `settledAt`, when the rows last moved. */
export function bindActions<Row>(
  actions: Action<Row>[],
  { row, select, settledAt = 0 }: { row: Row | undefined; select: Select; settledAt?: number },
): Binding[] {
  return actions.map(({ hint, run, onRow, ...binding }) => ({
    ...binding,
    hint: typeof hint === "string" ? (row || run) && hint : row && hint(row),
    run({ typedAt }) {
      if (run) return run(select);
      if (row && binding.changes && typedAt < settledAt)
        throw new UserError("The rows moved as that key came, so it did nothing.");
      return row ? onRow?.(row, select) : false;
    },
  }));
}
