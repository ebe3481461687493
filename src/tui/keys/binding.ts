import type { Key } from "./key.ts";

export interface KeyPress extends Key {
  /** By `performance.now()`. It may have waited since. */
  typedAt: number;
}

/** One table of these drives the keys, the hints and the help. */
export interface Binding {
  keys: string[];
  /** Its line in the help, which lists no dialog's keys. */
  help?: string;
  /** Its word in the hints. Absent: only the help has it. */
  hint?: string;
  /** How the keys are written, if not as a list of their names. */
  label?: string;
  /** It alters the router or its file, so a read-only UI refuses it. */
  changes?: boolean;
  /** It only leads elsewhere, so it need not wait long for a slow router. */
  leaves?: boolean;
  /** It works over every dialog, and never waits. */
  urgent?: boolean;
  /**
   * Later keys wait for a promise that it returns. A UserError is shown to the user. That, or a result of
   * false, discards the keys that were typed ahead, since they were meant for what would have followed.
   */
  run(key: KeyPress): unknown;
}

/** The usual keys for moving through a list, `page` rows at a time. */
export function movement(page: number, move: (rows: number) => void): Binding[] {
  return [
    { keys: ["down", "j"], help: "Down", run: () => move(1) },
    { keys: ["up", "k"], help: "Up", run: () => move(-1) },
    { keys: ["pagedown", "ctrl-f"], help: "A page down", run: () => move(page) },
    { keys: ["pageup", "ctrl-b"], help: "A page up", run: () => move(-page) },
    { keys: ["g", "home"], help: "To the top", run: () => move(Number.NEGATIVE_INFINITY) },
    { keys: ["G", "end"], help: "To the bottom", run: () => move(Number.POSITIVE_INFINITY) },
  ];
}

/** A hint for keys that are handled elsewhere. */
export function hintOnly(label: string, hint: string): Binding {
  return { keys: [], label, hint, run: () => {} };
}
