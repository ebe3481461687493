// The directories of control sockets do not depend on the environment, which differs between a
// service, sudo and a shell. $XDG_RUNTIME_DIR is no use either: it goes when the SSH session does.
import { createHash } from "node:crypto";
import { accessSync, constants, lstatSync, mkdirSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { SERVICE_DIRECTORY } from "../runtime.ts";
import { UserError } from "../text/user-error.ts";
import { ignoreErrors } from "../util/ignore-errors.ts";

/** Root and the service use `system`. Every other user has a directory of their own in `temporary`. */
const PLACES = { system: SERVICE_DIRECTORY, temporary: "/tmp" };
const USER_DIRECTORY = /^sni-edge-(\d+)$/;
/** The service keeps unix listeners in the same directory, and those must not be sent requests. */
const CONTROL_SOCKET = /^[\da-f]{16}\.sock$/;

/** Derives a short name for a router from the absolute path of its file. */
export function routerId(file: string): string {
  return createHash("sha256").update(file).digest("hex").slice(0, 16);
}

export function makeSocketDirectory({ system, temporary } = PLACES): string {
  try {
    mkdirSync(system, { recursive: true, mode: 0o755 });
    accessSync(system, constants.W_OK);
    return system;
  } catch {
    const uid = ownUid();
    const directory = join(temporary, `sni-edge-${uid}`);
    mkdirSync(directory, { recursive: true, mode: 0o700 });
    if (!belongsTo(directory, uid)) throw new UserError(`${directory} is not this user's alone`);
    return directory;
  }
}

/** Lists the directories in which this user may look for routers, the most trusted first. */
export function socketDirectories({ system, temporary } = PLACES): string[] {
  const uid = ownUid();
  const names = uid === 0 ? ["sni-edge-0", ...listDirectory(temporary)] : [`sni-edge-${uid}`];
  const users = [...new Set(names)]
    .filter((name) => belongsTo(join(temporary, name), Number(USER_DIRECTORY.exec(name)?.[1])))
    .map((name) => join(temporary, name));
  return [system, ...users];
}

export function socketIn(directory: string, file: string): string {
  return join(directory, `${routerId(file)}.sock`);
}

export function listSockets(directory: string): string[] {
  return listDirectory(directory)
    .filter((name) => CONTROL_SOCKET.test(name))
    .map((name) => join(directory, name));
}

function ownUid(): number {
  return process.getuid?.() ?? 0;
}

/** Says whether the path is a directory, not a link, that only `uid` can write to. */
function belongsTo(directory: string, uid: number): boolean {
  const stats = Number.isNaN(uid) ? undefined : lstatSync(directory, { throwIfNoEntry: false });
  return stats?.isDirectory() === true && stats.uid === uid && (stats.mode & 0o022) === 0;
}

function listDirectory(directory: string): string[] {
  return ignoreErrors(() => readdirSync(directory)) ?? [];
}
