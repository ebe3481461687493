import type { Config } from "../../../model/config.ts";
import type { Problem } from "../../../model/problem.ts";
import { encodeText } from "../../decode.ts";
import type { Edit, EditOutcome } from "../../edit/edit.ts";
import { editSnapshot } from "../../edit/edit-snapshot.ts";
import { type Snapshot, takeSnapshot } from "../../edit/snapshot.ts";

/** The chooser is called again if the edit has to be retried. */
export type EditChooser = (file: Snapshot) => Edit;

/** The file after an edit, without the YAML tree, which could not be sent to another thread. */
export interface EditedFile {
  bytes: Uint8Array;
  /** A line feed in the file's encoding. */
  newline: Uint8Array;
  config: Config;
  problems: Problem[];
  outcome: EditOutcome;
}

/** Makes an edit in memory. `old` is undefined for a missing file. Throws a UserError if the edit is refused. */
export function editBytes(path: string, old: Uint8Array | undefined, chooseEdit: EditChooser): EditedFile {
  const before = takeSnapshot(path, old);
  const { file, bytes, outcome } = editSnapshot(path, before, chooseEdit(before));
  const newline = encodeText({ text: "\n", encoding: file.encoding, bom: false });
  return { bytes, newline, config: file.config, problems: file.problems, outcome };
}
