import { accessSync, constants } from "node:fs";
import type { Edit } from "../../../config/edit/edit.ts";
import type { Snapshot } from "../../../config/edit/snapshot.ts";
import { isSameFile } from "../../../config/store/real-path.ts";
import { editFile } from "../../../config/store/save/edit-file.ts";
import { irreversibleStep, RollBackError } from "../../../config/transaction.ts";
import { type ControlClient, Disconnected } from "../../../control/client.ts";
import { findRouter } from "../../../control/find-router.ts";
import type { Config } from "../../../model/config.ts";
import { formatWording } from "../../../model/problem.ts";
import { errorCode } from "../../../text/errors.ts";
import { printLine, printWarning } from "../../../text/print.ts";
import { printable } from "../../../text/printable.ts";
import { UserError } from "../../../text/user-error.ts";
import { type GlobalOptions, routerAddressOf } from "../../shared/router-address.ts";

/** Chooses the edit by what the file holds, and says in a line what it does. */
type RouteCommand = (file: Snapshot, path: string) => { edit: Edit; summary: string };

class ReloadRefused extends Error {}

/**
 * Saves an edit as this user, who may have rights that the router has given up. A running router is the last
 * participant in the transaction. It prepares by reloading, which routers of every release can do.
 */
export async function saveAndReload(options: GlobalOptions, command: RouteCommand): Promise<void> {
  const address = routerAddressOf(options);
  const client = await findRouter(address);
  try {
    const status = await client?.callAcrossUpgrade("status");
    if (status?.read_only) throw new UserError(status.read_only);
    if (status && options.control && options.config && !isSameFile(status.file, address.file))
      throw new UserError(`the router on ${address.control} runs ${status.file}, not ${address.file}`);
    const path = status?.file ?? address.file;
    if (address.isService && path === address.file) checkAccessToServiceFile(path);

    let summary = "";
    let isLive = false;
    const chooseEdit = (file: Snapshot): Edit => {
      const chosen = command(file, path);
      summary = chosen.summary;
      return chosen.edit;
    };
    const router = irreversibleStep(async () => {
      if (client && status?.state === "running") isLive = await reloadRouter(client);
    });
    const { config, outcome } = await editFile(path, chooseEdit, { after: [router] }).catch(explainRollBack);
    for (const warning of outcome.warnings) console.error(`warning: ${warning}`);
    if (address.isService) await warnOfSandboxLimits(config, path);
    printLine(summary);
    printLine(`Saved to ${path}${isLive ? ", and live." : ". No router is running on it."}`);
    if (!client && address.advice) console.error(printable(address.advice));
  } finally {
    client?.close();
  }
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
  throw new UserError(`the router could not load the file, ${outcome}:\n${refusal.message}`);
}

/** These are only warnings, since installing the service again fits its sandbox to the file. */
async function warnOfSandboxLimits(config: Config, path: string): Promise<void> {
  const { findServiceProblems } = await import("../../../service/unit/find-problems.ts");
  for (const problem of findServiceProblems(config, path)) printWarning(formatWording(problem));
}
