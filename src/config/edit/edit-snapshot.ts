import { formatWording, type Problem, quote } from "../../model/problem.ts";
import { printable } from "../../text/printable.ts";
import { UserError } from "../../text/user-error.ts";
import { isRecord } from "../../util/is-record.ts";
import { type DecodedText, type Encoding, encodeText } from "../decode.ts";
import { MAX_FILE_MB } from "../limits.ts";
import { setDenied } from "./deny-edits.ts";
import type { Edit, EditOutcome, Subject } from "./edit.ts";
import { addListener, changeListener, removeListener } from "./listener-edits.ts";
import { PendingEdit, SHARED_VALUES } from "./pending-edit.ts";
import { addRoute, changeRoute, removeRoute } from "./route-edits.ts";
import { writeSiteEdit } from "./site-edits.ts";
import { fieldsOf, indexOfRoute, readSnapshot, type Snapshot } from "./snapshot.ts";
import { applyPatches, patchesBetween } from "./undo-patch.ts";
import { isSameValue, toFields } from "./values.ts";

const UNUSUAL_LAYOUT = "the file is laid out in a way that this edit cannot keep. Make it in an editor.";

export interface EditedSnapshot {
  file: Snapshot;
  bytes: Uint8Array;
  outcome: EditOutcome;
}

/** Returns the file after an edit, without any I/O. Throws a UserError unless it is valid and differs only as intended. */
export function editSnapshot(path: string, before: Snapshot, edit: Edit): EditedSnapshot {
  const pending = new PendingEdit(before);
  const touched = edit.op === "revert" ? undefined : writeEdit(pending, edit);
  const { encoding, bom } = before;
  const source: DecodedText =
    edit.op === "revert"
      ? { text: applyPatches(before.text, edit.patches), encoding: encodingAfterUndo(before, edit), bom }
      : { text: pending.edits.apply(), encoding, bom };

  const bytes = encodeText(source);
  if (bytes.length > MAX_FILE_MB * 2 ** 20)
    throw new UserError(`the file would be over the limit of ${MAX_FILE_MB} MB`);
  const file = readSnapshot(path, source);
  const data = file.tree?.data;
  if (edit.op !== "revert" && !(isRecord(data) && pending.matches(data as Snapshot["data"])))
    throw new UserError(before.tree.aliasedCount > 0 ? SHARED_VALUES : UNUSUAL_LAYOUT);
  if ("errors" in file) throw new UserError(file.errors.map(describeProblem).join("\n"));

  const subject: Subject | undefined =
    typeof touched === "number" ? { kind: "route", name: file.config.routes[touched]?.name ?? "" } : touched;
  const undo: Edit = { op: "revert", patches: patchesBetween(file.text, before.text), encoding };
  const warnings = [...pending.warnings, ...newProblems(before.problems, file.problems).map(describeProblem)];
  return { file, bytes, outcome: { undo, subject, warnings } };
}

/** Returns the listener that was added or changed, or the index of such a route, whose name is not yet known. */
function writeEdit(
  pending: PendingEdit,
  edit: Exclude<Edit, { op: "revert" }>,
): Subject | number | undefined {
  const { file } = pending;
  if (edit.op === "add_route") {
    addRoute(pending, toFields(edit.fields));
    return file.config.routes.length;
  }
  if (edit.op === "add_listener") {
    addListener(pending, edit.name, toFields(edit.fields));
    return { kind: "listener", name: edit.name };
  }
  if (edit.op === "deny") {
    setDenied(pending, edit.address, edit.denied);
    return undefined;
  }
  if (edit.op === "add_site" || edit.op === "remove_site" || edit.op === "set_router") {
    writeSiteEdit(pending, edit);
    return undefined;
  }
  if (edit.op !== "change" && edit.op !== "remove") throw new UserError("this is not a known kind of edit");

  const { kind, name } = edit.subject;
  const current = fieldsOf(file, edit.subject);
  if (edit.expected && !isSameValue(edit.expected, current))
    throw new UserError(`someone else has changed ${kind} ${quote(name)} in the meantime. Open it again.`);
  if (edit.op === "remove") {
    if (kind === "route") removeRoute(pending, indexOfRoute(file, name));
    else removeListener(pending, name);
    return undefined;
  }
  if (kind === "listener") {
    changeListener(pending, name, toFields(edit.fields), edit.rename);
    return { kind, name: edit.rename ?? name };
  }
  const index = indexOfRoute(file, name);
  changeRoute(pending, index, toFields(edit.fields));
  return index;
}

/** A file that an edit left without Latin-1 letters reads as UTF-8, but the undo must write them as Latin-1 again. */
function encodingAfterUndo({ text, encoding }: Snapshot, undo: Edit & { op: "revert" }): Encoding {
  const isAscii = encoding === "utf-8" && Buffer.byteLength(text) === text.length;
  return undo.encoding === "latin1" && isAscii ? "latin1" : encoding;
}

/** Ignores the line numbers in messages, since an edit moves lines. */
function newProblems(old: readonly Problem[], current: readonly Problem[]): Problem[] {
  const withoutLine = ({ message }: Problem): string => message.replace(/line \d+/, "");
  const known = Map.groupBy(old, withoutLine);
  return current.filter((problem) => !known.get(withoutLine(problem))?.pop());
}

function describeProblem(problem: Problem): string {
  return printable(formatWording(problem));
}
