import { accessSync, constants } from "node:fs";
import type { Edit } from "../../config/edit/edit.ts";
import type { Snapshot } from "../../config/edit/snapshot.ts";
import { isSameFile } from "../../config/store/real-path.ts";
import { editFile } from "../../config/store/save/edit-file.ts";
import type { EditChooser } from "../../config/store/tasks/edit-bytes.ts";
import { irreversibleStep, type Participant, RollBackError } from "../../config/transaction.ts";
import { type ControlClient, Disconnected } from "../../control/client.ts";
import { findRouter, type RouterAddress } from "../../control/find-router.ts";
import type { Status } from "../../control/messages.ts";
import type { Config } from "../../model/config.ts";
import { formatWording } from "../../model/problem.ts";
import { COMMAND } from "../../runtime.ts";
import { readInstalledService } from "../../service/unit/read-unit.ts";
import type { ConfigEditor } from "../../site/key-files.ts";
import { errorCode } from "../../text/errors.ts";
import { printLine, printNote, printWarning } from "../../text/print.ts";
import { UserError } from "../../text/user-error.ts";
import { type GlobalOptions, routerAddressOf } from "./router-address.ts";

/** Chooses the edit by what the file holds, and says in a line what it does. */
type EditCommand = (file: Snapshot, path: string) => { edit: Edit; summary: string };

class ReloadRefused extends Error {}

/**
 * Saves an edit as this user, who may have rights that the router has given up. A running router is the last
 * participant in the transaction. It prepares by reloading, which routers of every release can do.
 */
class FileEditor implements ConfigEditor {
  readonly path: string;
  readonly serviceUser: string | undefined;
  /** A running router has loaded the edit. */
  isLive = false;

  constructor(
    private readonly address: RouterAddress,
    private readonly client: ControlClient | undefined,
    private readonly status: Status | undefined,
  ) {
    this.path = status?.file ?? address.file;
    const service = readInstalledService();
    this.serviceUser = service && isSameFile(service.file, this.path) ? service.user : undefined;
  }

  save(chooseEdit: (config: Config) => Edit, keyStep: Participant): Promise<void> {
    return this.edit(({ config }) => chooseEdit(config), [keyStep]);
  }

  async edit(chooseEdit: EditChooser, before: Participant[] = []): Promise<void> {
    const { address, client, status, path } = this;
    if (address.isService && path === address.file) checkAccessToServiceFile(path);
    const router = irreversibleStep(async () => {
      if (client && status?.state === "running") this.isLive = await reloadRouter(client);
    });
    const { config, outcome } = await editFile(path, chooseEdit, { before, after: [router] }).catch(
      explainRollBack,
    );
    for (const warning of outcome.warnings) console.error(`warning: ${warning}`);
    if (address.isService) await warnOfSandboxLimits(config, path);
  }

  /** Prints what the edit did, and where it was saved. */
  report(summary: string[], print = printLine): void {
    for (const line of summary) print(line);
    print(`Saved to ${this.path}${this.isLive ? ", and live." : ". No router is running on it."}`);
    if (!this.client && this.address.advice) printNote(this.address.advice);
  }
}

/** Finds the file, and any router that runs it, for the time that `use` takes. */
export async function withFileEditor(
  options: GlobalOptions,
  use: (editor: FileEditor) => Promise<void>,
): Promise<void> {
  const address = routerAddressOf(options);
  const client = await findRouter(address);
  try {
    const status = await client?.callAcrossUpgrade("status");
    if (status?.read_only) throw new UserError(status.read_only);
    if (status && options.control && options.config && !isSameFile(status.file, address.file))
      throw new UserError(`the router on ${address.control} runs ${status.file}, not ${address.file}`);
    await use(new FileEditor(address, client, status));
  } finally {
    client?.close();
  }
}

/** Makes one edit, and reports it. */
export function saveAndReload(options: GlobalOptions, command: EditCommand): Promise<void> {
  return withFileEditor(options, async (editor) => {
    let summary = "";
    await editor.edit((file) => {
      const chosen = command(file, editor.path);
      summary = chosen.summary;
      return chosen.edit;
    });
    editor.report([summary]);
  });
}

function checkAccessToServiceFile(path: string): void {
  try {
    accessSync(path, constants.R_OK | constants.W_OK);
  } catch (error) {
    if (errorCode(error) === "EACCES")
      throw new UserError(`${path} belongs to the service. Try again with sudo.`);
  }
}

/** Resolves to false if the router has stopped meanwhile, which is no reason to undo the edit. */
async function reloadRouter(client: ControlClient): Promise<boolean> {
  try {
    await client.callAcrossUpgrade("reload");
    return true;
  } catch (error) {
    if (error instanceof Disconnected) return false;
    throw new ReloadRefused((error as Error).message);
  }
}

function explainRollBack(error: unknown): never {
  const [refusal, outcome] =
    error instanceof RollBackError
      ? [error.cause, `and the edit could not be taken back (${error.message})`]
      : [error, "so the edit was taken back"];
  if (!(refusal instanceof ReloadRefused)) throw error;
  // This binary has accepted the file, so a key that the router does not know is newer than the router.
  const fix = refusal.message.includes("unknown key")
    ? `\nIt is an older sni-edge. Run \`${COMMAND} upgrade\` first.`
    : "";
  throw new UserError(`the router could not load the file, ${outcome}:\n${refusal.message}${fix}`);
}

/** These are only warnings, since installing the service again fits its sandbox to the file. */
async function warnOfSandboxLimits(config: Config, path: string): Promise<void> {
  const { findServiceProblems } = await import("../../service/unit/find-problems.ts");
  for (const problem of findServiceProblems(config, path)) printWarning(formatWording(problem));
}
