import { existsSync, lstatSync, readFileSync } from "node:fs";
import { dirname } from "node:path";
import type { ServiceFiles } from "../host/filesystem.ts";
import { isWithin, PRIVATE_DIR, SYSTEM_DIRS, VOLATILE_DIRS } from "../host/paths.ts";
import { runTool } from "../host/systemd.ts";
import type { InstallPlan } from "../plan/plan-install.ts";
import { systemdQuote } from "../unit/render-unit.ts";
import { listUsedPaths } from "../unit/used-paths.ts";
import type { PrintLine } from "./print-line.ts";
import { replaceFile, replaceWithLink } from "./replace-file.ts";

/** The rules in this file recreate links and directories in /run and /tmp at boot. See tmpfiles.d(5). */
const RULES_FILE = "/etc/tmpfiles.d/sni-edge.conf";

export function makePrivateDirectory({ config }: InstallPlan, files: ServiceFiles): void {
  if (!listUsedPaths(config).some(({ path }) => dirname(path) === PRIVATE_DIR)) return;
  addRule(`d ${PRIVATE_DIR} 0700 sni-edge sni-edge`, files);
  if (!files.isImage) runTool("systemd-tmpfiles", "--create", `--prefix=${PRIVATE_DIR}`, RULES_FILE);
}

/** Leaves a link at the old path of each unix listener that moved, so that its clients can still connect. */
export function linkSockets({ moves }: InstallPlan, files: ServiceFiles, print: PrintLine): void {
  for (const { use, path, to } of moves) {
    const real = files.resolve(path);
    const existing = lstatSync(files.hostPath(path), { throwIfNoEntry: false });
    if (use !== "listener" || isWithin(real, SYSTEM_DIRS) || (existing && !existing.isSocket())) continue;
    if (isWithin(real, VOLATILE_DIRS))
      addRule(`L ${systemdQuote(real)} - - - - ${to.replace(/[%\\]/g, "$&$&")}`, files);
    replaceWithLink(files.hostPath(path), to);
    print(`Linked ${path} to ${to}${dirname(to) === PRIVATE_DIR ? ", which only root can reach" : ""}`);
  }
}

/** Appends a rule. Earlier rules must stay, since the configuration no longer names their paths. */
function addRule(rule: string, files: ServiceFiles): void {
  const path = files.hostPath(RULES_FILE);
  const rules = existsSync(path) ? readFileSync(path, "utf8") : "";
  if (!rules.split("\n").includes(rule)) replaceFile(path, `${rules}${rule}\n`, 0o644);
}
