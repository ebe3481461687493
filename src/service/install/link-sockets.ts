// A unix listener that had to move leaves a link at its old path, through which its clients still connect.
// tmpfiles.d(5) makes again at boot what /run and /tmp lose.
import { existsSync, lstatSync, readFileSync } from "node:fs";
import { dirname } from "node:path";
import { replaceFile, replaceWithLink } from "./replace-file.ts";
import type { Say } from "../install.ts";
import type { Machine } from "../host/filesystem.ts";
import { isWithin, NAME, PRIVATE_DIRECTORY, SYSTEM, VOLATILE } from "../places.ts";
import type { Plan } from "../plan.ts";
import { runTool } from "../systemd.ts";
import { quote } from "../unit/render-unit.ts";
import { listUsedPaths } from "../unit/used-paths.ts";

const RULES_FILE = `/etc/tmpfiles.d/${NAME}.conf`;

export function makePrivateDirectory({ config }: Plan, machine: Machine): void {
  if (!listUsedPaths(config).some(({ path }) => dirname(path) === PRIVATE_DIRECTORY)) return;
  addRule(`d ${PRIVATE_DIRECTORY} 0700 ${NAME} ${NAME}`, machine);
  if (machine.isLive) runTool("systemd-tmpfiles", "--create", `--prefix=${PRIVATE_DIRECTORY}`, RULES_FILE);
}

export function linkSockets({ moves }: Plan, machine: Machine, say: Say): void {
  for (const { use, path, to } of moves) {
    const real = machine.resolve(path);
    const present = lstatSync(machine.at(path), { throwIfNoEntry: false });
    if (use !== "listener" || isWithin(real, SYSTEM) || (present && !present.isSocket())) continue;
    if (isWithin(real, VOLATILE))
      addRule(`L ${quote(real)} - - - - ${to.replace(/[%\\]/g, "$&$&")}`, machine);
    replaceWithLink(machine.at(path), to);
    say(`Linked ${path} to ${to}${dirname(to) === PRIVATE_DIRECTORY ? ", which only root can reach" : ""}`);
  }
}

/** Earlier rules stay, since the file no longer names the paths that they are for. */
function addRule(rule: string, machine: Machine): void {
  const path = machine.at(RULES_FILE);
  const rules = existsSync(path) ? readFileSync(path, "utf8") : "";
  if (!rules.split("\n").includes(rule)) replaceFile(path, `${rules}${rule}\n`, 0o644);
}
