import {
  closeSync,
  constants,
  existsSync,
  fchmodSync,
  fchownSync,
  fstatSync,
  lchownSync,
  lstatSync,
  mkdirSync,
  openSync,
  readFileSync,
  statSync,
} from "node:fs";
import { dirname } from "node:path";
import { SYSTEM_FILE } from "../../config/store/locate.ts";
import { isSameFile } from "../../config/store/real-path.ts";
import { describeError } from "../../text/errors.ts";
import { printLine } from "../../text/print.ts";
import { UserError } from "../../text/user-error.ts";
import type { Account, ServiceFiles } from "../host/filesystem.ts";
import { CONFIG_DIR, isWithin, LOG_DIR, PRIVATE_DIR, SYSTEM_DIRS, VOLATILE_DIRS } from "../host/paths.ts";
import { runTool } from "../host/systemd.ts";
import { BLANK_CONFIG } from "../plan/choose-file.ts";
import type { InstallPlan } from "../plan/plan-install.ts";
import { systemdQuote } from "../unit/render-unit.ts";
import { listUsedPaths } from "../unit/sandbox.ts";
import { installKeys } from "./install-keys.ts";
import { backUp, entryExists, hasContent, replaceFile, replaceWithLink } from "./replace-file.ts";

const OWNER_READS = 0o400;
const OWNER_WRITES = 0o200;

/** These rules recreate links and directories in /run and /tmp at boot. See tmpfiles.d(5). */
const RULES_FILE = "/etc/tmpfiles.d/sni-edge.conf";

/** Installs the configuration file, its logs, keys and sockets, and the links to it. This is safe to repeat. */
export function installConfig(plan: InstallPlan, files: ServiceFiles): void {
  const { account } = files;
  if (!account)
    throw new UserError(
      `${files.hostPath("/etc/passwd")} has no user sni-edge. Add it with: useradd --system sni-edge`,
    );
  // The logs and keys come first, because a running service loads the file as soon as it is written.
  for (const path of plan.logsToChown) chownLog(path, files, account);
  installKeys(plan, files, account);
  makePrivateDirectory(plan, files);
  chownConfig(writeConfig(plan, files), files, account);
  for (const { use, path, to } of plan.moves) {
    const [noun, verb] = use === "log" ? ["log", "write"] : ["socket", "make"];
    printLine(`The service cannot ${verb} the ${noun} ${path}, so the file now names ${to}`);
  }
  linkSockets(plan, files);
  if (files.isImage) return;
  if (plan.oldFile !== undefined && existsSync(plan.oldFile)) linkToServiceFile(plan.oldFile, plan);
  if (!isSameFile(SYSTEM_FILE, plan.file)) linkToServiceFile(SYSTEM_FILE, plan);
}

/** Backs up any earlier file, and returns the real path of the new one. */
function writeConfig(plan: InstallPlan, files: ServiceFiles): string {
  const { file, source, bytes, isCopy } = plan;
  const path = isCopy ? file : files.resolve(file);
  const hostPath = files.hostPath(path);
  if (hasContent(hostPath, bytes) && !lstatSync(hostPath).isSymbolicLink()) return path;
  if (entryExists(hostPath) && !hasContent(hostPath, BLANK_CONFIG))
    printLine(`Kept the previous ${path} as ${path}${backUp(hostPath)}`);
  // A new file is not world-readable, since it may hold passwords.
  replaceFile(hostPath, bytes, isCopy ? 0o640 : statSync(hostPath).mode & 0o777);
  printLine(isCopy && source !== undefined ? `Copied ${source} to ${path}` : `Wrote ${path}`);
  return path;
}

function chownConfig(path: string, files: ServiceFiles, account: Account): void {
  const hostPath = files.hostPath(path);
  // Owning the directory lets the router save by a rename. Elsewhere it overwrites the file.
  if (dirname(path) === CONFIG_DIR) lchownSync(dirname(hostPath), account.uid, account.gid);
  try {
    const hasNewOwner = chown(hostPath, constants.O_RDONLY, account, OWNER_READS);
    if (!(statSync(hostPath).mode & OWNER_WRITES))
      printLine(`${path} is read-only, so the UI cannot save to it`);
    else if (hasNewOwner) printLine(`Gave ${path} to the user sni-edge, so that the router can save it`);
  } catch (error) {
    if (!files.may("r", path)) throw error;
    printLine(
      `Cannot give ${path} to the user sni-edge (${describeError(error)}), so the UI cannot save to it`,
    );
  }
}

function chownLog(path: string, files: ServiceFiles, account: Account): void {
  const hostPath = files.hostPath(files.resolve(path));
  mkdirSync(dirname(hostPath), { recursive: true });
  // systemd would set this owner only at the first start.
  if (files.exists(LOG_DIR)) lchownSync(files.hostPath(LOG_DIR), account.uid, account.gid);
  chown(hostPath, constants.O_WRONLY | constants.O_CREAT, account, OWNER_WRITES);
  printLine(`Gave the log ${path} to the user sni-edge`);
}

/** Returns true if the owner changed. It follows no link, since the service could have made one. */
function chown(path: string, flags: number, { uid, gid }: Account, permission: number): boolean {
  const descriptor = openSync(path, flags | constants.O_NOFOLLOW | constants.O_NONBLOCK, 0o640);
  try {
    const stats = fstatSync(descriptor);
    if (!(stats.mode & permission)) fchmodSync(descriptor, (stats.mode & 0o777) | permission);
    if (stats.uid !== uid) fchownSync(descriptor, uid, gid);
    return stats.uid !== uid;
  } finally {
    closeSync(descriptor);
  }
}

/** Replaces an old file with a link to the service's, since commands and editors would still find it. */
function linkToServiceFile(path: string, { file, source }: InstallPlan): void {
  if (isSameFile(path, file)) return;
  try {
    const hasRoutes = existsSync(path) && !hasContent(path, BLANK_CONFIG);
    const isAbandoned = hasRoutes && path !== source && !hasContent(path, readFileSync(file));
    const backup = entryExists(path) && path + backUp(path);
    replaceWithLink(path, file);
    printLine(`Linked ${path} to ${file}${backup ? `, and kept what was there as ${backup}` : ""}`);
    if (isAbandoned)
      printLine(
        `warning: the service does not run the routes in ${backup}. Copy those that you need to ${file}.`,
      );
  } catch (error) {
    printLine(
      `warning: cannot link ${path} to ${file}: ${describeError(error)}. The service does not read it.`,
    );
  }
}

function makePrivateDirectory({ config }: InstallPlan, files: ServiceFiles): void {
  if (!listUsedPaths(config).some(({ path }) => dirname(path) === PRIVATE_DIR)) return;
  addRule(`d ${PRIVATE_DIR} 0700 sni-edge sni-edge`, files);
  if (!files.isImage) runTool("systemd-tmpfiles", "--create", `--prefix=${PRIVATE_DIR}`, RULES_FILE);
}

/** Leaves a link at the old path of each unix listener that moved, so that its clients can still connect. */
function linkSockets({ moves }: InstallPlan, files: ServiceFiles): void {
  for (const { use, path, to } of moves) {
    const real = files.resolve(path);
    const existing = lstatSync(files.hostPath(path), { throwIfNoEntry: false });
    if (use !== "listener" || isWithin(real, SYSTEM_DIRS) || (existing && !existing.isSocket())) continue;
    if (isWithin(real, VOLATILE_DIRS))
      addRule(`L ${systemdQuote(real)} - - - - ${to.replace(/[%\\]/g, "$&$&")}`, files);
    replaceWithLink(files.hostPath(path), to);
    printLine(`Linked ${path} to ${to}${dirname(to) === PRIVATE_DIR ? ", which only root can reach" : ""}`);
  }
}

/** Earlier rules must stay, since the configuration no longer names their paths. */
function addRule(rule: string, files: ServiceFiles): void {
  const path = files.hostPath(RULES_FILE);
  const rules = existsSync(path) ? readFileSync(path, "utf8") : "";
  if (!rules.split("\n").includes(rule)) replaceFile(path, `${rules}${rule}\n`, 0o644);
}
