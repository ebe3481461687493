import { existsSync, readFileSync } from "node:fs";
import { isSameFile } from "../../config/store/real-path.ts";
import { COMPILED } from "../../runtime.ts";
import { printLine } from "../../text/print.ts";
import { UserError } from "../../text/user-error.ts";
import { ServiceFiles } from "../host/filesystem.ts";
import { PACKAGE_BINARY, SYSTEM_BINARY, SYSUSERS_ENTRY, SYSUSERS_FILE } from "../host/paths.ts";
import { runTool } from "../host/systemd.ts";
import type { InstallPlan } from "../plan/plan-install.ts";
import { installDropIn, installUnit } from "./install-unit.ts";
import { backUp, entryExists, installFile, replaceWithLink } from "./replace-file.ts";

/** Installs the user, the binary and the unit. This is safe to repeat, and disturbs no running router. */
export function installProgram(plan: InstallPlan, root: string): ServiceFiles {
  if (plan.needsBinary && !COMPILED) {
    throw new UserError(
      "the service cannot see this copy of sni-edge. Build the binary with `npm run build`, then run `sudo dist/sni-edge service --install`.",
    );
  }
  // Whatever root's umask is, the service must be able to enter the directories.
  process.umask(0o022);
  const files = new ServiceFiles(root);
  if (!plan.isPackaged) installFile(files, SYSUSERS_FILE, SYSUSERS_ENTRY, 0o644);
  createUser(files);
  if (plan.needsBinary) installFile(files, SYSTEM_BINARY, readFileSync(process.execPath), 0o755);
  else if (COMPILED && !files.isImage) linkCommand();
  if (plan.isPackaged) installDropIn(plan.unit, files);
  else installUnit(plan.unit, files);
  // The service's user may be new, so it is looked up again.
  return new ServiceFiles(root);
}

export function createUser({ isImage, root }: ServiceFiles): void {
  runTool("systemd-sysusers", ...(isImage ? [`--root=${root}`] : []), "sni-edge.conf");
}

/** Makes the `sni-edge` command run this binary, when the service uses the binary in place. */
export function linkCommand(): void {
  const first = [SYSTEM_BINARY, PACKAGE_BINARY].find((path) => existsSync(path));
  if (first !== undefined && isSameFile(first, process.execPath)) return;
  if (entryExists(SYSTEM_BINARY))
    printLine(`Kept the previous command as ${SYSTEM_BINARY}${backUp(SYSTEM_BINARY)}`);
  replaceWithLink(SYSTEM_BINARY, process.execPath);
  printLine(`Linked ${SYSTEM_BINARY} to ${process.execPath}`);
}
