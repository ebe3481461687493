import { UserError } from "../../text/user-error.ts";
import type { Keystroke } from "./keystroke.ts";

export interface QueuedKey extends Keystroke {
  /** The `performance.now()` at which the key joined the queue. */
  typedAt: number;
}

/** The same bindings drive the keyboard, the hint bar and the help. */
export interface KeyBinding {
  keys: string[];
  /** The help lists the keys that have `help`, and the hint bar those that have a `hint`. */
  help?: string;
  hint?: string;
  /** Replaces the names of the keys on screen. */
  label?: string;
  /** The key changes the router or its file, so a read-only UI refuses it. */
  changes?: boolean;
  /** The key only leaves the current screen, so it does not wait long for a slow router. */
  leaves?: boolean;
  /** The key works in every dialog, and skips the queue. */
  urgent?: boolean;
  /**
   * Later keys wait for a returned promise. Returning false, or throwing a UserError for the user to see,
   * discards the keys that were typed ahead, since they assumed success.
   */
  run(key: QueuedKey): unknown;
}

export const DELETE_KEYS = ["d", "delete"];

export function movementKeys(page: number, move: (rows: number) => void): KeyBinding[] {
  return [
    { keys: ["down", "j"], help: "Down", run: () => move(1) },
    { keys: ["up", "k"], help: "Up", run: () => move(-1) },
    { keys: ["pagedown", "ctrl-f"], help: "A page down", run: () => move(page) },
    { keys: ["pageup", "ctrl-b"], help: "A page up", run: () => move(-page) },
    { keys: ["g", "home"], help: "To the top", run: () => move(Number.NEGATIVE_INFINITY) },
    { keys: ["G", "end"], help: "To the bottom", run: () => move(Number.POSITIVE_INFINITY) },
  ];
}

/** Shows a hint for keys that are handled elsewhere. */
export function hintOnly(label: string, hint: string): KeyBinding {
  return { keys: [], label, hint, run: () => {} };
}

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
    // An action that needs a row has no hint while none is selected.
    hint: typeof hint === "string" ? (run ?? row) && hint : row && hint(row),
    run({ typedAt }) {
      if (run) return run(select);
      if (row && binding.changes && typedAt < settledAt)
        throw new UserError("The rows moved as that key came, so it did nothing.");
      return row ? onRow?.(row, select) : false;
    },
  }));
}
