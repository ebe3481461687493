import { spawn } from "node:child_process";
import { closeSync, fstatSync, mkdirSync, openSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { makeSocketDirectory, routerId } from "../../control/socket-path.ts";
import { DETACHED_LOG, SELF_ARGV } from "../../runtime.ts";
import { describeError } from "../../text/errors.ts";
import { UserError } from "../../text/user-error.ts";
import { ignoreErrors } from "../../util/ignore-errors.ts";

/**
 * Starts a router in its own session, where a closed terminal cannot affect it, and waits until it serves.
 * Throws its output if it exits first. `file` identifies the router, and `argv0` overrides its process name.
 */
export async function startDetached(file: string, args: string[], argv0?: string): Promise<void> {
  const log = openLog(file);
  const logStart = fstatSync(log.fd).size;
  const [command, ...prefix] = SELF_ARGV;
  const child = spawn(command, [...prefix, ...args], {
    argv0,
    detached: true,
    stdio: ["ignore", log.fd, log.fd, "ipc"],
    env: { ...process.env, [DETACHED_LOG]: log.path },
  });
  closeSync(log.fd);

  // The child's only IPC message says that it is ready.
  const failure = await new Promise<string | undefined>((resolve) => {
    child.once("message", () => resolve(undefined));
    child.once("error", (error) => resolve(describeError(error)));
    child.once("exit", (code, signal) => resolve(signal ?? `status ${code}`));
  });
  if (failure !== undefined) {
    const output = readFileSync(log.path).subarray(logStart).toString().trim();
    throw new UserError(output || `the router ended: ${failure}`);
  }
  if (child.connected) child.disconnect();
  child.unref();
}

function openLog(file: string): { fd: number; path: string } {
  const open = (directory: string): { fd: number; path: string } => {
    mkdirSync(directory, { recursive: true, mode: 0o700 });
    const path = join(directory, `${routerId(file)}.log`);
    return { fd: openSync(path, "a", 0o600), path };
  };
  const stateHome = (): string => process.env.XDG_STATE_HOME || join(homedir(), ".local", "state");
  return ignoreErrors(() => open(join(stateHome(), "sni-edge"))) ?? open(makeSocketDirectory());
}
