import { spawnSync } from "node:child_process";
import { describeError } from "../text/errors.ts";
import { UserError } from "../text/user-error.ts";
import { NAME } from "./unit.ts";

/** Throws a UserError, with the tool's own words, unless it succeeds. */
export function runTool(tool: string, ...args: string[]): void {
  const { error, status, stderr } = spawnSync(tool, args, { encoding: "utf8", env: process.env });
  if (status === 0) return;
  throw new UserError(`${[tool, ...args].join(" ")} failed: ${error ? describeError(error) : stderr.trim()}`);
}

/** Enables the service and starts it. One that runs is left alone, since a restart would end its connections. */
export function activate(systemctl = "systemctl"): string {
  runTool(systemctl, "daemon-reload");
  runTool(systemctl, "enable", NAME);
  if (spawnSync(systemctl, ["is-active", "--quiet", NAME]).status === 0)
    return `The service was already running. \`sudo sni-edge upgrade\` moves it to a new binary; a changed unit needs \`sudo systemctl restart ${NAME}\`.`;
  try {
    runTool(systemctl, "start", NAME);
  } catch {
    throw new UserError(
      `the service is installed, but did not start. See why with: journalctl -u ${NAME} -n 20`,
    );
  }
  return "The service is running, and starts at boot. Open it with: sudo sni-edge attach";
}
