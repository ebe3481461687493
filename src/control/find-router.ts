import { isSameFile } from "../config/store/real-path.ts";
import { errorCode } from "../text/errors.ts";
import { printable } from "../text/printable.ts";
import { UserError } from "../text/user-error.ts";
import { withTimeout } from "../util/timeout.ts";
import { ControlClient } from "./client.ts";
import type { Status } from "./messages.ts";
import { listSockets, socketDirectories, socketIn } from "./socket-path.ts";

const STATUS_TIMEOUT_MS = 1000;
const MAX_HINTS = 5;

/** A router is found by its file, unless its control socket is named. */
export interface RouterAddress {
  file: string;
  control?: string;
  /** No file was named or found, so a lone router that runs on another tool's configuration will do. */
  isGuess?: boolean;
  /** The identity of a router that was started from this environment's sni-router variables. */
  alias?: string;
  /** The file is the installed service's. */
  isService?: boolean;
  /** What to tell the user if no router is running. */
  advice?: string;
}

export interface RunningRouter {
  control: string;
  status: Status;
}

/** Connects to the router, or resolves to undefined if it is not running. Throws if this user may not reach it. */
export async function findRouter(address: RouterAddress): Promise<ControlClient | undefined> {
  const { file, control, alias } = address;
  const paths =
    control === undefined
      ? socketDirectories().map((directory) => socketIn(directory, alias ?? file))
      : [control];
  let forbidden = false;
  for (const path of paths) {
    try {
      return await ControlClient.connect(path);
    } catch (error) {
      forbidden ||= errorCode(error) === "EACCES";
    }
  }
  if (forbidden) throw new UserError("the router belongs to another user. Try again with sudo.");
  if (control !== undefined) return undefined;
  // The router may know the file by another path, through a symlink.
  const same = (await listRouters()).find(({ status }) => isSameFile(status.file, file));
  return same && ControlClient.connect(same.control);
}

/** Works like `findRouter`, but throws a UserError with hints if the router is not running. */
export async function connectToRouter(address: RouterAddress): Promise<ControlClient> {
  const client = await findRouter(address);
  if (client) return client;
  if (address.control !== undefined) throw new UserError(`no router is running on ${address.control}`);
  const routers = await listRouters();
  const [only, second] = routers.filter(({ status }) => status.read_only !== null);
  if (address.isGuess && only && !second) return ControlClient.connect(only.control);
  const others = routers.slice(0, MAX_HINTS).map(({ status }) => `\n  -c ${printable(status.file)}`);
  const hint = others.length > 0 ? ` These are running:${others.join("")}` : "";
  const advice = address.advice === undefined ? "" : `\n${printable(address.advice)}`;
  throw new UserError(`no router is running for ${address.file}.${hint}${advice}`);
}

export async function listRouters(): Promise<RunningRouter[]> {
  const found = await Promise.all(socketDirectories().flatMap(listSockets).map(askStatus));
  return found.filter((router) => router !== undefined);
}

async function askStatus(control: string): Promise<RunningRouter | undefined> {
  try {
    const client = await ControlClient.connect(control);
    const status = await withTimeout(STATUS_TIMEOUT_MS, client.call("status")).finally(() => client.close());
    return status && { control, status };
  } catch {
    return undefined;
  }
}
