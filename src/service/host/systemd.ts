import { spawnSync } from "node:child_process";
import { existsSync, lstatSync } from "node:fs";
import { describeError } from "../../text/errors.ts";
import { UserError } from "../../text/user-error.ts";
import { SERVICE_NAME } from "./paths.ts";

/** See sd_booted(3). */
export function isSystemdRunning(): boolean {
  return existsSync("/run/systemd/system");
}

/** Returns the tool's output. Throws a UserError with its stderr if it fails. */
export function runTool(tool: string, ...args: string[]): string {
  const { error, status, stdout, stderr } = spawnSync(tool, args, { encoding: "utf8", env: process.env });
  if (status === 0) return stdout.trim();
  throw new UserError(`${[tool, ...args].join(" ")} failed: ${error ? describeError(error) : stderr.trim()}`);
}

export function isServiceEnabled(): boolean {
  return spawnSync("systemctl", ["is-enabled", "--quiet", SERVICE_NAME]).status === 0;
}

/** Returns the command for a user to start the service with. It also enables a service that is not enabled. */
export function startServiceHint(): string {
  const link = `/etc/systemd/system/multi-user.target.wants/${SERVICE_NAME}.service`;
  return `sudo systemctl ${lstatSync(link, { throwIfNoEntry: false }) ? "start" : "enable --now"} ${SERVICE_NAME}`;
}

/** Returns undefined if the service is stopped or in a restart loop. */
export function findServicePid(): number | undefined {
  const state = runTool("systemctl", "show", "--property=ActiveState,MainPID", SERVICE_NAME);
  const isUp = /^ActiveState=(?:active|reloading)$/m.test(state);
  return isUp ? Number(/^MainPID=(\d+)/m.exec(state)?.[1]) : undefined;
}

/** On failure, this stops the retries and throws a UserError with the logged errors. */
export function startService(): void {
  const since = `--since=@${Math.floor(Date.now() / 1000)}`;
  try {
    runTool("systemctl", "start", SERVICE_NAME);
  } catch {
    runTool("systemctl", "stop", SERVICE_NAME);
    spawnSync("journalctl", ["--sync"]);
    const query = ["--unit=sni-edge", since, "--priority=err", "--output=cat", "--quiet", "--lines=20"];
    const errors = spawnSync("journalctl", query, { encoding: "utf8" }).stdout ?? "";
    throw new UserError(
      `the service is installed, but did not start.\n${errors}Its log is in \`sudo journalctl -u sni-edge\`. Try again with: sudo systemctl start sni-edge`,
    );
  }
}
