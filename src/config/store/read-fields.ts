import type { Fields, Subject } from "../edit/edit.ts";
import { fieldsOf, takeSnapshot } from "../edit/snapshot.ts";
import { readBytes } from "./load.ts";

/** With aliases and merges filled in, flags as booleans, and a listener in its long form. Throws a UserError if it is not there. */
export function readFields(path: string, subject: Subject): Fields {
  return fieldsOf(takeSnapshot(path, readBytes(path)), subject);
}
