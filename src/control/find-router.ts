import { realpathSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { errorCode } from "../text/errors.ts";
import { printable } from "../text/printable.ts";
import { UserError } from "../text/user-error.ts";
import { ControlClient } from "./client.ts";
import { listSockets, socketDirectories, socketIn } from "./socket-path.ts";

const ANSWER_MS = 1000;
const MAX_HINTS = 5;

/** A router is known by its file, unless its socket is named. */
export interface RouterAddress {
  file: string;
  control?: string;
  /** No file was named or found, so `connectToRouter` takes the only router that runs without one of ours. */
  isGuess?: boolean;
  /** What a router started from this environment goes by. */
  alias?: string;
}

interface RunningRouter {
  file: string;
  control: string;
  readOnly: boolean;
}

export class Forbidden extends UserError {
  constructor() {
    super("the router belongs to another user. Try again with sudo.");
  }
}

/** Undefined if it is not running. Throws Forbidden if this user may not reach it. */
export async function findRouter({
  file,
  control,
  alias,
}: RouterAddress): Promise<ControlClient | undefined> {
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
  if (forbidden) throw new Forbidden();
  if (control !== undefined) return undefined;
  // It may know the file by another path, through a symlink.
  const same = (await listRouters()).find((router) => realPath(router.file) === realPath(file));
  return same && ControlClient.connect(same.control);
}

/** Throws a UserError if it is not running. */
export async function connectToRouter(address: RouterAddress): Promise<ControlClient> {
  const client = await findRouter(address);
  if (client) return client;
  if (address.control !== undefined) throw new UserError(`no router is running on ${address.control}`);
  const routers = await listRouters();
  const [only, second] = routers.filter(({ readOnly }) => readOnly);
  if (address.isGuess && only && !second) return ControlClient.connect(only.control);
  const others = routers.slice(0, MAX_HINTS).map(({ file }) => `\n  -c ${printable(file)}`);
  const hint = others.length > 0 ? ` These are running:${others.join("")}` : "";
  throw new UserError(`no router is running for ${address.file}.${hint}`);
}

async function listRouters(): Promise<RunningRouter[]> {
  const found = await Promise.all(socketDirectories().flatMap(listSockets).map(askFile));
  return found.filter((router) => router !== undefined);
}

async function askFile(control: string): Promise<RunningRouter | undefined> {
  let client: ControlClient | undefined;
  try {
    client = await ControlClient.connect(control);
    const status = await Promise.race([client.call("status"), sleep(ANSWER_MS, undefined, { ref: false })]);
    return status && { file: status.file, control, readOnly: status.read_only !== null };
  } catch {
    return undefined;
  } finally {
    client?.close();
  }
}

function realPath(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return path;
  }
}
