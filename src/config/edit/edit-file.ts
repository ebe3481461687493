import type { Config } from "../model.ts";
import type { Edit, EditOutcome } from "./edit.ts";

/** Makes `config` live. It calls `save`, which gives the new bytes, once nothing else can fail. */
export type Apply = (config: Config, save: () => Promise<Uint8Array>) => Promise<void>;

/** Throws a UserError, having changed nothing, if the edit cannot be made. Without `apply`, it only saves. */
export async function editFile(_path: string, _edit: Edit, _apply?: Apply): Promise<EditOutcome> {
  throw new Error("not written yet");
}
