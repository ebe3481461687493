import type { Edit, EditOutcome } from "../../config/edit/edit.ts";
import { checkRunning, type Daemon, editablePath } from "../daemon.ts";
import { summarizeConfig } from "../logging/announce.ts";
import { participantsOf } from "./apply.ts";

/** Saves an edit and makes it live, or throws a UserError having changed nothing. */
export function applyEdit(daemon: Daemon, edit: Edit): Promise<EditOutcome> {
  return daemon.runExclusive(async () => {
    checkRunning(daemon);
    const { editFile } = await import("../../config/store/save/edit-file.ts");
    const before = participantsOf(daemon);
    const { config, bytes, outcome } = await editFile(editablePath(daemon), edit, { before });
    daemon.source.rememberContents?.(bytes);
    daemon.reloadErrors = [];
    await daemon.addresses.follow(config);
    daemon.logger.info(`saved an edit: ${summarizeConfig(daemon)}`);
    return outcome;
  });
}
