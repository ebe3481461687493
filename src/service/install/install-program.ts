import { existsSync, readFileSync } from "node:fs";
import { isSameFile } from "../../config/store/real-path.ts";
import { COMPILED } from "../../runtime.ts";
import { printLine } from "../../text/print.ts";
import { UserError } from "../../text/user-error.ts";
import { ServiceFiles } from "../host/filesystem.ts";
import { SYSTEM_BINARY, UNIT_FILE } from "../host/paths.ts";
import { runTool } from "../host/systemd.ts";
import type { InstallPlan } from "../plan/plan-install.ts";
import { backUp, entryExists, hasContent, replaceFile, replaceWithLink } from "./replace-file.ts";

const SYSUSERS_FILE = "/etc/sysusers.d/sni-edge.conf";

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
  const write = (path: string, content: string | Uint8Array, mode: number): void => {
    if (hasContent(files.hostPath(path), content) && (files.stat(path)?.mode ?? 0) % 0o1000 === mode) return;
    replaceFile(files.hostPath(path), content, mode);
    printLine(`Wrote ${path}`);
  };

  write(SYSUSERS_FILE, `u sni-edge - "sni-edge router"\n`, 0o644);
  runTool("systemd-sysusers", ...(files.isImage ? [`--root=${root}`] : []), "sni-edge.conf");
  if (plan.needsBinary) write(SYSTEM_BINARY, readFileSync(process.execPath), 0o755);
  else if (COMPILED && !files.isImage) linkCommand();
  const unit = files.hostPath(UNIT_FILE);
  if (entryExists(unit) && !hasContent(unit, plan.unit))
    printLine(`Kept the previous unit as ${UNIT_FILE}${backUp(unit)}`);
  write(UNIT_FILE, plan.unit, 0o644);
  // The service's user may be new, so it is looked up again.
  return new ServiceFiles(root);
}

/** Makes the `sni-edge` command run this binary, when the service uses the binary in place. */
function linkCommand(): void {
  const first = [SYSTEM_BINARY, "/usr/bin/sni-edge"].find((path) => existsSync(path));
  if (first !== undefined && isSameFile(first, process.execPath)) return;
  if (entryExists(SYSTEM_BINARY))
    printLine(`Kept the previous command as ${SYSTEM_BINARY}${backUp(SYSTEM_BINARY)}`);
  replaceWithLink(SYSTEM_BINARY, process.execPath);
  printLine(`Linked ${SYSTEM_BINARY} to ${process.execPath}`);
}
