import { accessSync, constants } from "node:fs";
import type { Edit } from "../config/edit/edit.ts";
import type { Snapshot } from "../config/edit/snapshot.ts";
import { loadConfig } from "../config/store/load.ts";
import { isSameFile } from "../config/store/real-path.ts";
import { editFile } from "../config/store/save/edit-file.ts";
import { type ControlClient, Disconnected } from "../control/client.ts";
import { findRouter } from "../control/find-router.ts";
import { errorCode } from "../text/errors.ts";
import { printable } from "../text/printable.ts";
import { UserError } from "../text/user-error.ts";
import { addressOf, type CommonOptions } from "./options.ts";

type Planner = (file: Snapshot, path: string) => { edit: Edit; summary: string };

/** Edits the file as this user, who may have rights that the router has given up, and has a running router load it. */
export async function saveAndReload(options: CommonOptions, plan: Planner): Promise<void> {
  const address = addressOf(options);
  const client = await findRouter(address);
  try {
    const status = await client?.callAcrossUpgrade("status");
    if (status?.read_only) throw new UserError(status.read_only);
    if (status && options.control && options.config && !isSameFile(status.file, address.file))
      throw new UserError(`the router on ${address.control} runs ${status.file}, not ${address.file}`);
    const path = status?.file ?? address.file;
    if (address.isService && path === address.file) refuseWithoutRights(path);

    let summary = "";
    const { undo, warnings } = await editFile(path, (file) => {
      const planned = plan(file, path);
      summary = planned.summary;
      return planned.edit;
    });
    const isLive = client && status?.state === "running" && (await reloadOrUndo(client, path, undo));
    for (const warning of warnings) console.error(`warning: ${warning}`);
    if (address.isService) await warnOfMisfits(path);
    console.log(printable(summary));
    console.log(printable(`Saved to ${path}${isLive ? ", and live." : ". No router is running on it."}`));
    if (!client && address.advice) console.error(printable(address.advice));
  } finally {
    client?.close();
  }
}

function refuseWithoutRights(path: string): void {
  try {
    accessSync(path, constants.R_OK | constants.W_OK);
  } catch (error) {
    if (errorCode(error) === "EACCES")
      throw new UserError(`${path} belongs to the service. Try again with sudo.`);
  }
}

/** False if the router has ended meanwhile. */
async function reloadOrUndo(client: ControlClient, path: string, undo: Edit): Promise<boolean> {
  try {
    await client.callAcrossUpgrade("reload");
    return true;
  } catch (error) {
    if (error instanceof Disconnected) return false;
    const fate = await editFile(path, undo).then(
      () => "so the edit was taken back",
      (failure: Error) => `and the edit could not be taken back (${failure.message})`,
    );
    throw new UserError(`the router could not load the file, ${fate}:\n${(error as Error).message}`);
  }
}

/** The edit stands, since installing the service again makes room for whatever the file has. */
async function warnOfMisfits(path: string): Promise<void> {
  const { findMisfits } = await import("../service/misfits.ts");
  const { config } = loadConfig(path);
  for (const { message, fix } of config ? findMisfits(config, path) : [])
    console.error(printable(`warning: ${message}. ${fix}`));
}
