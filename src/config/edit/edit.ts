// An edit is plain data, so that the CLI, the UI and the router all make it in the same way.

import type { Encoding } from "../decode.ts";

export type Value = string | number | boolean | null | Value[] | Fields;

/** The YAML keys and values of a route or a listener as the file has them, without defaults. */
export interface Fields {
  [key: string]: Value;
}

/** Identifies a route by its `Route.name`, or a listener by its key. */
export interface Subject {
  kind: "route" | "listener";
  name: string;
}

/** With `expected`, an edit is refused if someone else has changed the subject since it was read. */
export type Edit =
  | { op: "add_route"; fields: Fields }
  | { op: "add_listener"; name: string; fields: Fields }
  /** `fields` is the whole new subject, and only what differs is written. `rename` is for listeners. */
  | { op: "change"; subject: Subject; fields: Fields; rename?: string; expected?: Fields }
  | { op: "remove"; subject: Subject; expected?: Fields }
  /** Adds an IP or a range to the top-level `deny`, or removes it. */
  | { op: "deny"; address: string; denied: boolean }
  /** `key` is the fingerprint of the site's key. The control method `add_site` makes the keys too. */
  | { op: "add_site"; name: string; key: string; address: string }
  /** It is refused while a route uses the site. */
  | { op: "remove_site"; name: string }
  /** Adds a joined router, or sets some of its keys. `withoutListeners` turns off the implicit listener. */
  | { op: "set_router"; name: string; fields: Fields; withoutListeners?: boolean }
  /** Undoes an earlier edit, byte for byte, unless its lines have been changed since. */
  | { op: "revert"; patches: Patch[]; encoding?: Encoding };

/** Replaces the text `remove` by `insert`. It was at offset `at`, between the lines `before` and `after`. */
export interface Patch {
  at: number;
  before: string;
  remove: string;
  insert: string;
  after: string;
}

export interface EditOutcome {
  undo: Edit;
  /** What was added or changed, under its name in the new file. */
  subject?: Subject;
  /** Has only the warnings that the edit caused, such as that it shadows a route. */
  warnings: string[];
}
