// Works out the file after an edit, without touching the disk.

import { type Problem, quote } from "../../model/problem.ts";
import { printable } from "../../text/printable.ts";
import { UserError } from "../../text/user-error.ts";
import { isRecord } from "../../util/is-record.ts";
import { type DecodedText, encodeText } from "../decode.ts";
import { MAX_FILE_MB } from "../limits.ts";
import { setDenied } from "./deny-edits.ts";
import type { Edit, EditOutcome, Subject } from "./edit.ts";
import { addListener, changeListener, removeListener } from "./listener-edits.ts";
import { Revision, SHARED_VALUES } from "./pending-edit.ts";
import { addRoute, changeRoute, removeRoute } from "./route-edits.ts";
import { fieldsOf, indexOfRoute, type Snapshot, tryReading } from "./snapshot.ts";
import { applyPatches, patchesBetween } from "./undo-patch.ts";
import { isSameValue, toFields } from "./values.ts";

const UNUSUAL_LAYOUT = "the file is laid out in a way that this edit cannot keep. Make it in an editor.";

export interface Revised {
  file: Snapshot;
  bytes: Uint8Array;
  outcome: EditOutcome;
}

/** Throws a UserError unless the result is valid, and differs only as intended. */
export function revise(path: string, before: Snapshot, edit: Edit): Revised {
  const revision = new Revision(before);
  const touched = edit.op === "revert" ? undefined : carryOut(revision, edit);
  const { encoding, bom } = before;
  const source: DecodedText =
    edit.op === "revert"
      ? { text: applyPatches(before.text, edit.patches), encoding: encodingFor(before, edit), bom }
      : { text: revision.draft.finish(), encoding, bom };

  const bytes = encodeText(source);
  if (bytes.length > MAX_FILE_MB * 2 ** 20)
    throw new UserError(`the file would be over the limit of ${MAX_FILE_MB} MB`);
  const file = tryReading(path, source);
  const data = file.tree?.data;
  if (edit.op !== "revert" && !(isRecord(data) && revision.isMetBy(data as Snapshot["data"])))
    throw new UserError(before.tree.aliasedCount > 0 ? SHARED_VALUES : UNUSUAL_LAYOUT);
  if ("errors" in file) throw new UserError(file.errors.map(describe).join("\n"));

  const subject: Subject | undefined =
    typeof touched === "number" ? { kind: "route", name: file.config.routes[touched]?.name ?? "" } : touched;
  const undo: Edit = { op: "revert", patches: patchesBetween(file.text, before.text), encoding };
  const warnings = [...revision.notes, ...newProblems(before.problems, file.problems).map(describe)];
  return { file, bytes, outcome: { undo, subject, warnings } };
}

/** Returns the listener, or the position of the route, that was added or changed. */
function carryOut(revision: Revision, edit: Exclude<Edit, { op: "revert" }>): Subject | number | undefined {
  const { file } = revision;
  if (edit.op === "add_route") {
    addRoute(revision, toFields(edit.fields));
    return file.config.routes.length;
  }
  if (edit.op === "add_listener") {
    addListener(revision, edit.name, toFields(edit.fields));
    return { kind: "listener", name: edit.name };
  }
  if (edit.op === "deny") {
    setDenied(revision, edit.address, edit.denied);
    return undefined;
  }
  if (edit.op !== "change" && edit.op !== "remove") throw new UserError("this is not a known kind of edit");

  const { kind, name } = edit.subject;
  const current = fieldsOf(file, edit.subject);
  if (edit.expected && !isSameValue(edit.expected, current))
    throw new UserError(`someone else has changed ${kind} ${quote(name)} in the meantime. Open it again.`);
  if (edit.op === "remove") {
    if (kind === "route") removeRoute(revision, indexOfRoute(file, name));
    else removeListener(revision, name);
    return undefined;
  }
  if (kind === "listener") {
    changeListener(revision, name, toFields(edit.fields), edit.rename);
    return { kind, name: edit.rename ?? name };
  }
  const index = indexOfRoute(file, name);
  changeRoute(revision, index, toFields(edit.fields));
  return index;
}

/** A file that lost its last Latin-1 letter reads as UTF-8, and must get it back as it was. */
function encodingFor({ text, encoding }: Snapshot, undo: Edit & { op: "revert" }): DecodedText["encoding"] {
  const isAscii = encoding === "utf-8" && Buffer.byteLength(text) === text.length;
  return undo.encoding === "latin1" && isAscii ? "latin1" : encoding;
}

function newProblems(old: readonly Problem[], current: readonly Problem[]): Problem[] {
  const gist = ({ message }: Problem): string => message.replace(/line \d+/, "");
  const known = Map.groupBy(old, gist);
  return current.filter((problem) => !known.get(gist(problem))?.pop());
}

function describe({ message, fix }: Problem): string {
  return printable(fix ? `${message}. ${fix}` : message);
}
