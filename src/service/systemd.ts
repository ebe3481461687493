import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { describeError } from "../text/errors.ts";
import { UserError } from "../text/user-error.ts";
import { NAME } from "./places.ts";

/** Whether systemd is the init system. See sd_booted(3). */
export function isBooted(): boolean {
  return existsSync("/run/systemd/system");
}

/** Returns its output. Throws a UserError, with the tool's own words, unless it succeeds. */
export function runTool(tool: string, ...args: string[]): string {
  const { error, status, stdout, stderr } = spawnSync(tool, args, { encoding: "utf8", env: process.env });
  if (status === 0) return stdout.trim();
  throw new UserError(`${[tool, ...args].join(" ")} failed: ${error ? describeError(error) : stderr.trim()}`);
}

/** Whether the service starts at boot. */
export function isEnabled(): boolean {
  return spawnSync("systemctl", ["is-enabled", "--quiet", NAME]).status === 0;
}

/** Undefined unless the service is up. One that keeps failing and being started again is not. */
export function findServicePid(): number | undefined {
  const state = runTool("systemctl", "show", "--property=ActiveState,MainPID", NAME);
  return /^ActiveState=(?:active|reloading)$/m.test(state)
    ? Number(/^MainPID=(\d+)/m.exec(state)?.[1])
    : undefined;
}

/** Throws a UserError with the router's own reason, and then leaves the service stopped rather than retrying. */
export function startService(): void {
  const since = `--since=@${Math.floor(Date.now() / 1000)}`;
  try {
    runTool("systemctl", "start", NAME);
  } catch {
    runTool("systemctl", "stop", NAME);
    spawnSync("journalctl", ["--sync"]);
    const query = [`--unit=${NAME}`, since, "--priority=err", "--output=cat", "--quiet", "--lines=20"];
    const errors = spawnSync("journalctl", query, { encoding: "utf8" }).stdout ?? "";
    throw new UserError(
      `the service is installed, but did not start.\n${errors}Its log is in \`sudo journalctl -u ${NAME}\`. Try again with: sudo systemctl start ${NAME}`,
    );
  }
}
