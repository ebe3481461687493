// Changes to the file, as data, so that the CLI, the UI and the router all make them the same way.

import type { Encoding } from "../decode.ts";

export type Value = string | number | boolean | null | Value[] | Fields;

/** A route or a listener as the file has it: YAML keys, and values without defaults filled in. */
export interface Fields {
  [key: string]: Value;
}

/** A route by its `Route.name`, or a listener by its key. */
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
  /** Puts an IP or a range in the top-level `deny`, or takes it out. */
  | { op: "deny"; address: string; denied: boolean }
  /** Takes back an earlier edit, byte for byte, unless its lines have been changed since. */
  | { op: "revert"; patches: Patch[]; encoding?: Encoding };

/** Replaces `remove` by `insert`, where it stands between `before` and `after`, near offset `at`. */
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
  /** Those that the edit brought about, such as a shadowed route. */
  warnings: string[];
}
