import { UserError } from "../../text/user-error.ts";
import type { Binding } from "./binding.ts";

export const DELETE = ["d", "delete"];

/** Goes to the row with this key, once the router has it. */
export type Select = (key: string) => void;

/** A view's key. It has `run`, or else `onRow`, which acts on the selected row and does nothing if there is none. */
export interface Action<Row> extends Omit<Binding, "hint" | "run"> {
  hint: string | ((row: Row) => string);
  run?(select: Select): unknown;
  onRow?(row: Row, select: Select): unknown;
}

/** Binds actions to the selected row. A change is refused if it was typed before `settledAt`, when the rows last moved. */
export function bindActions<Row>(
  actions: Action<Row>[],
  { row, select, settledAt = 0 }: { row: Row | undefined; select: Select; settledAt?: number },
): Binding[] {
  return actions.map(({ hint, run, onRow, ...binding }) => ({
    ...binding,
    hint: hintOf({ hint, run }, row),
    run({ typedAt }) {
      if (run) return run(select);
      if (row && binding.changes && typedAt < settledAt)
        throw new UserError("The rows moved as that key came, so it did nothing.");
      return row ? onRow?.(row, select) : false;
    },
  }));
}

/** An action that needs a row has no hint without one. */
function hintOf<Row>(
  { hint, run }: Pick<Action<Row>, "hint" | "run">,
  row: Row | undefined,
): string | undefined {
  if (typeof hint !== "string") return row && hint(row);
  return row || run ? hint : undefined;
}
