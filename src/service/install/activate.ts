import { existsSync, statSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { fingerprint } from "../../config/store/fingerprint.ts";
import { locateConfig, userConfigPath } from "../../config/store/locate.ts";
import { isSameFile } from "../../config/store/real-path.ts";
import { listRouters } from "../../control/find-router.ts";
import { formatProblem } from "../../model/problem.ts";
import { COMPILED } from "../../runtime.ts";
import { printLine } from "../../text/print.ts";
import { UserError } from "../../text/user-error.ts";
import { DROP_IN_FILE, SERVICE_NAME, UNIT_FILE } from "../host/paths.ts";
import { findServicePid, runTool, startService } from "../host/systemd.ts";
import { findSudoUserFile } from "../plan/choose-file.ts";
import type { InstallPlan } from "../plan/plan-install.ts";
import { findServiceProblems } from "../unit/find-problems.ts";
import { installConfig } from "./install-config.ts";
import { installProgram } from "./install-program.ts";
import { findPortConflict, isOldRouter, stopOldRouter } from "./old-routers.ts";

/** A service that was already running is never restarted, since that would end its connections. */
export type ActivationResult = "started" | "current" | "needs_upgrade" | "needs_restart";

/** Installs and starts the service on this machine. Hints call this program `command`. */
export async function activateService(plan: InstallPlan, command: string): Promise<ActivationResult> {
  const pid = findServicePid();
  const routers = await listRouters();
  const others = routers.filter(({ status }) => status.pid !== pid);
  const conflict = pid === undefined ? await findPortConflict(plan, others, command) : undefined;
  if (conflict) throw new UserError(`${conflict} Nothing was installed.`);

  const movesToPackageUnit = plan.isPackaged && existsSync(UNIT_FILE);
  const files = installProgram(plan, "/");
  runTool("systemctl", "daemon-reload");
  // The link that enables the service must not lead to a unit that has been removed.
  runTool("systemctl", movesToPackageUnit ? "reenable" : "enable", SERVICE_NAME);
  // A service in a restart loop could otherwise start before its file is ready.
  if (pid === undefined) runTool("systemctl", "stop", SERVICE_NAME);
  const replaced = others.filter((router) => isOldRouter(router, plan));
  await Promise.all(replaced.map((router) => stopOldRouter(router, plan, pid !== undefined)));
  installConfig(plan, files);
  printInstallWarnings(plan);
  if (pid === undefined) {
    startService();
    return "started";
  }
  const service = routers.find(({ status }) => status.pid === pid);
  if (!service || movesToPackageUnit || unitChangedAt(plan) > service.status.started_at)
    return "needs_restart";
  const isSameBinary = fingerprint(`/proc/${pid}/exe`) === fingerprint(plan.command[0] as string);
  return isSameBinary ? "current" : "needs_upgrade";
}

/** Returns when the unit last changed. For a package it uses the drop-ins' directory, so that a removal counts. */
function unitChangedAt({ isPackaged }: InstallPlan): number {
  return statSync(isPackaged ? dirname(DROP_IN_FILE) : UNIT_FILE, { throwIfNoEntry: false })?.mtimeMs ?? 0;
}

/** Says what the service cannot do, and which files would hide the service's from commands. */
export function printInstallWarnings({ config, file }: InstallPlan): void {
  for (const problem of findServiceProblems(config, file)) printLine(formatProblem(file, problem));
  const fix = "Remove it if it is not in use.";
  const searched = [locateConfig(undefined).path, userConfigPath(process.env), findSudoUserFile()];
  for (const path of new Set(searched)) {
    if (path !== undefined && existsSync(path) && !isSameFile(path, file))
      printLine(`warning: commands without -c find ${path} before the service's file. ${fix}`);
  }
}

/** Returns the shell command for the service's binary: its bare name, if that is what PATH finds. */
export function installedCommand({ command }: InstallPlan): string[] {
  const directories = (process.env.PATH ?? "").split(delimiter);
  const found = directories.map((directory) => join(directory, SERVICE_NAME)).find(existsSync);
  const isOnPath = found !== undefined && (!COMPILED || isSameFile(found, command[0] as string));
  return isOnPath ? [SERVICE_NAME] : command;
}
