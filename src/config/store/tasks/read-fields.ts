import type { Fields, Subject } from "../../edit/edit.ts";
import { fieldsOf, takeSnapshot } from "../../edit/snapshot.ts";
import { readConfigBytes } from "../load.ts";

/** Reads the keys of a route or listener, with aliases and merges filled in. Throws a UserError if there is none. */
export function readFields(path: string, subject: Subject, bytes = readConfigBytes(path)): Fields {
  return fieldsOf(takeSnapshot(path, bytes), subject);
}
