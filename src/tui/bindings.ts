import type { Key } from "./terminal/keys.ts";

/** If an action returns a promise, keys that were typed ahead wait for it. */
// biome-ignore lint/suspicious/noConfusingVoidType: it is a return type
export type Work = Promise<unknown> | void;

/** One table of these drives the keys, the hints and the help. */
export interface Binding {
  keys: string[];
  /** Its line in the help. */
  help: string;
  /** Its word in the hints. Absent: only the help has it. */
  hint?: string;
  /** How the keys are written, if not as a list of their names. */
  label?: string;
  /** It alters the router or its file, so a read-only UI refuses it. */
  changes?: boolean;
  run(key: Key): Work;
}

/** Whatever has the keyboard. */
export interface Focus {
  bindings(): Binding[];
  /** Takes the keys that no binding does. */
  type?(key: Key): Work;
}

const LABELS: Record<string, string> = {
  up: "↑",
  down: "↓",
  left: "←",
  right: "→",
  escape: "Esc",
  pageup: "PgUp",
  pagedown: "PgDn",
};

export function keyLabel(name: string): string {
  return LABELS[name] ?? (name.length === 1 ? name : name.replace(/\b\w/g, (letter) => letter.toUpperCase()));
}

/** The usual keys for moving through a list, `page` rows at a time. */
export function movement(page: number, move: (rows: number) => Work): Binding[] {
  return [
    { keys: ["down", "j"], help: "Down", run: () => move(1) },
    { keys: ["up", "k"], help: "Up", run: () => move(-1) },
    { keys: ["pagedown", "ctrl-f"], help: "A page down", run: () => move(page) },
    { keys: ["pageup", "ctrl-b"], help: "A page up", run: () => move(-page) },
    { keys: ["g", "home"], help: "To the top", run: () => move(Number.NEGATIVE_INFINITY) },
    { keys: ["G", "end"], help: "To the bottom", run: () => move(Number.POSITIVE_INFINITY) },
  ];
}
