import type { Edit, EditOutcome } from "../../config/edit/edit.ts";
import type { EditedFile } from "../../config/store/tasks/edit-bytes.ts";
import { type Participant, runTransaction } from "../../config/transaction.ts";
import type { Config } from "../../model/config.ts";
import { formatWording, isError } from "../../model/problem.ts";
import { checkEngineSupport } from "../../net/platform/engine-choice.ts";
import type { ConfigEditor } from "../../site/key-files.ts";
import { UserError } from "../../text/user-error.ts";
import { checkRunning, type Daemon, editablePath } from "../daemon.ts";
import { reportProblems, summarizeConfig } from "../logging/announce.ts";

/** The participants prepare in this order. */
function participantsOf({ router, logger, services }: Daemon): Participant[] {
  return [router, logger, ...services];
}

/** Makes a configuration live, or throws a UserError having changed nothing. Call it within `runExclusive`. */
export async function applyConfig(daemon: Daemon, config: Config, ...last: Participant[]): Promise<void> {
  await runTransaction(config, [...participantsOf(daemon), ...last]);
  await daemon.addressWatcher.follow(config);
}

/** Runs `bind` for addresses that have just appeared, and gives the workers any new sockets. */
export function bindLate(daemon: Daemon, bind: () => Promise<void>): Promise<void> {
  const { router } = daemon;
  return daemon.runExclusive(async () => {
    if (daemon.state !== "running") return;
    await bind();
    if (router.listenerSet.hasUncommittedSockets) await runTransaction(router.config, [router]);
  });
}

/** Saves an edit and makes it live, or throws a UserError having changed nothing. `first` prepare before the router. */
export function applyEdit(daemon: Daemon, edit: Edit, ...first: Participant[]): Promise<EditOutcome> {
  return daemon.runExclusive(async () => {
    checkRunning(daemon);
    const { editFile } = await import("../../config/store/save/edit-file.ts");
    const { config, problems, bytes, outcome } = await editFile(editablePath(daemon), edit, {
      check: (edited) => checkEdited(daemon, edited),
      before: [...first, ...participantsOf(daemon)],
      log: daemon.logger,
    });
    daemon.source.rememberContents?.(bytes);
    daemon.reloadErrors = [];
    reportProblems(daemon, problems);
    await daemon.addressWatcher.follow(config);
    daemon.logger.info(`saved an edit: ${summarizeConfig(daemon)}`);
    return outcome;
  });
}

/** Adds a site, and resolves to its `join` command. */
export async function applyNewSite(daemon: Daemon, name: string, address: string): Promise<string> {
  const { addSite } = await import("../../site/add-site.ts");
  const editor: ConfigEditor = {
    path: editablePath(daemon),
    async save(chooseEdit, keyStep) {
      await applyEdit(daemon, chooseEdit(daemon.router.config), keyStep);
    },
  };
  const { command, warnings } = await addSite(editor, name, address);
  for (const warning of warnings) daemon.logger.warning(warning);
  return command;
}

/** Makes the checks that a reload would make. The errors name no line, since the file is not saved. */
function checkEdited({ source, platform }: Daemon, edited: EditedFile): EditedFile {
  const { config, problems } = checkEngineSupport(source.adapt?.(edited) ?? edited, platform.name);
  if (config) return { ...edited, config, problems };
  throw new UserError(problems.filter(isError).map(formatWording).join("\n"));
}
