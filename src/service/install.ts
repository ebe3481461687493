// The installer's steps. Each is safe to repeat, and says what it has changed.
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
import { SYSTEM_FILE } from "../config/store/locate.ts";
import { isSameFile } from "../config/store/real-path.ts";
import { COMPILED } from "../runtime.ts";
import { describeError } from "../text/errors.ts";
import { UserError } from "../text/user-error.ts";
import { STARTER } from "./plan/choose-file.ts";
import { holds, isTaken, keepOld, replaceFile, replaceWithLink } from "./install/replace-file.ts";
import { type Account, Machine } from "./host/filesystem.ts";
import { CONFIG_DIRECTORY, LOG_DIRECTORY, NAME, SYSTEM_BINARY, UNIT_FILE } from "./places.ts";
import type { Plan } from "./plan.ts";
import { linkSockets, makePrivateDirectory } from "./install/link-sockets.ts";
import { runTool } from "./systemd.ts";

export type Say = (line: string) => void;

const USER_FILE = `/etc/sysusers.d/${NAME}.conf`;
const OWNER_READS = 0o400;
const OWNER_WRITES = 0o200;

/** The user, the binary and the unit, none of which disturbs a router that runs. */
export function installProgram(plan: Plan, root: string, say: Say): Machine {
  if (plan.needsBinary && !COMPILED) {
    throw new UserError(
      "the service cannot see this copy of sni-edge. Build the binary with `npm run build`, then run `sudo dist/sni-edge service --install`.",
    );
  }
  // Whatever root's own mask, the service must be able to enter the directories.
  process.umask(0o022);
  const before = new Machine(root);
  const put = (path: string, content: string | Uint8Array, mode: number): void => {
    if (holds(before.at(path), content) && (before.stat(path)?.mode ?? 0) % 0o1000 === mode) return;
    replaceFile(before.at(path), content, mode);
    say(`Wrote ${path}`);
  };

  put(USER_FILE, `u ${NAME} - "sni-edge router"\n`, 0o644);
  runTool("systemd-sysusers", ...(before.isLive ? [] : [`--root=${root}`]), `${NAME}.conf`);
  if (plan.needsBinary) put(SYSTEM_BINARY, readFileSync(process.execPath), 0o755);
  else if (COMPILED && before.isLive) linkCommand(say);
  const unit = before.at(UNIT_FILE);
  if (isTaken(unit) && !holds(unit, plan.unit)) say(`Kept the previous unit as ${UNIT_FILE}${keepOld(unit)}`);
  put(UNIT_FILE, plan.unit, 0o644);
  return new Machine(root);
}

/** The file, what it names, and the ways to it. */
export function installFile(plan: Plan, machine: Machine, say: Say): void {
  const { account } = machine;
  if (!account)
    throw new UserError(
      `${machine.at("/etc/passwd")} has no user ${NAME}. Add it with: useradd --system ${NAME}`,
    );
  // A service that runs loads the file as soon as it is written.
  for (const path of plan.logs) giveLog(path, machine, account, say);
  makePrivateDirectory(plan, machine);
  giveFile(writeFile(plan, machine, say), machine, account, say);
  for (const { use, path, to } of plan.moves) {
    const [what, why] = use === "log" ? ["log", "write"] : ["socket", "make"];
    say(`The service cannot ${why} the ${what} ${path}, so the file now names ${to}`);
  }
  linkSockets(plan, machine, say);
  if (!machine.isLive) return;
  if (plan.former !== undefined && existsSync(plan.former)) supersede(plan.former, plan, say);
  if (!isSameFile(SYSTEM_FILE, plan.file)) supersede(SYSTEM_FILE, plan, say);
}

/** A binary that stays where it is must still be the one that `sni-edge` runs. */
function linkCommand(say: Say): void {
  const first = [SYSTEM_BINARY, `/usr/bin/${NAME}`].find((path) => existsSync(path));
  if (first !== undefined && isSameFile(first, process.execPath)) return;
  if (isTaken(SYSTEM_BINARY)) say(`Kept the previous command as ${SYSTEM_BINARY}${keepOld(SYSTEM_BINARY)}`);
  replaceWithLink(SYSTEM_BINARY, process.execPath);
  say(`Linked ${SYSTEM_BINARY} to ${process.execPath}`);
}

/** Returns where the file really is. */
function writeFile({ file, source, bytes, isCopy }: Plan, machine: Machine, say: Say): string {
  const path = isCopy ? file : machine.resolve(file);
  const local = machine.at(path);
  if (holds(local, bytes) && !lstatSync(local).isSymbolicLink()) return path;
  if (isTaken(local) && !holds(local, STARTER)) say(`Kept the previous ${path} as ${path}${keepOld(local)}`);
  // It may hold passwords.
  replaceFile(local, bytes, isCopy ? 0o640 : statSync(local).mode & 0o777);
  say(isCopy && source !== undefined ? `Copied ${source} to ${path}` : `Wrote ${path}`);
  return path;
}

function giveFile(path: string, machine: Machine, account: Account, say: Say): void {
  const local = machine.at(path);
  // There a save can rename a new file into place. Elsewhere it writes to the file itself.
  if (dirname(path) === CONFIG_DIRECTORY) lchownSync(dirname(local), account.uid, account.gid);
  try {
    const isGiven = give(local, constants.O_RDONLY, account, OWNER_READS);
    if (!(statSync(local).mode & OWNER_WRITES)) say(`${path} is read-only, so the UI cannot save to it`);
    else if (isGiven) say(`Gave ${path} to the user ${NAME}, so that the router can save it`);
  } catch (error) {
    if (!machine.may("read", path)) throw error;
    say(`Cannot give ${path} to the user ${NAME} (${describeError(error)}), so the UI cannot save to it`);
  }
}

function giveLog(path: string, machine: Machine, account: Account, say: Say): void {
  const local = machine.at(machine.resolve(path));
  mkdirSync(dirname(local), { recursive: true });
  // systemd would give it this owner at the first start.
  if (machine.exists(LOG_DIRECTORY)) lchownSync(machine.at(LOG_DIRECTORY), account.uid, account.gid);
  give(local, constants.O_WRONLY | constants.O_CREAT, account, OWNER_WRITES);
  say(`Gave the log ${path} to the user ${NAME}`);
}

/** Never through a link, which the service could have pointed anywhere. False if the file was the user's already. */
function give(path: string, flags: number, { uid, gid }: Account, permission: number): boolean {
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

/** Commands and editors would go on finding the file at `path`, so it becomes a link to the service's. */
function supersede(path: string, { file, source }: Plan, say: Say): void {
  if (isSameFile(path, file)) return;
  try {
    const isUnused =
      existsSync(path) && path !== source && !holds(path, STARTER) && !holds(path, readFileSync(file));
    const old = isTaken(path) && path + keepOld(path);
    replaceWithLink(path, file);
    say(`Linked ${path} to ${file}${old ? `, and kept what was there as ${old}` : ""}`);
    if (isUnused)
      say(`warning: the service does not run the routes in ${old}. Copy those that you need to ${file}.`);
  } catch (error) {
    say(`warning: cannot link ${path} to ${file}: ${describeError(error)}. The service does not read it.`);
  }
}
