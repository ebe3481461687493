import { resolve } from "node:path";
import { locateConfig } from "../../config/store/locate.ts";
import { isSameFile } from "../../config/store/real-path.ts";
import { ServiceFiles } from "../../service/host/filesystem.ts";
import { PACKAGE_BINARY, SERVICE_NAME } from "../../service/host/paths.ts";
import { isSystemdRunning, runTool } from "../../service/host/systemd.ts";
import { type ActivationResult, activateService, installedCommand } from "../../service/install/activate.ts";
import { installConfig } from "../../service/install/install-config.ts";
import { checkPlannedKeys } from "../../service/install/install-keys.ts";
import { installProgram } from "../../service/install/install-program.ts";
import { chooseServiceFile } from "../../service/plan/choose-file.ts";
import { type InstallPlan, planInstall } from "../../service/plan/plan-install.ts";
import { describeError, errorCode } from "../../text/errors.ts";
import { printLine, printWarning } from "../../text/print.ts";
import { shellQuote } from "../../text/shell-quote.ts";
import { UserError } from "../../text/user-error.ts";
import type { GlobalOptions } from "../shared/router-address.ts";
import { invokedCommand } from "../shared/terminal.ts";

export async function serviceCommand(
  options: GlobalOptions & { install?: boolean; root?: string },
): Promise<void> {
  if (options.root === "") throw new UserError("--root needs a directory");
  const root = resolve(options.root ?? "/");
  try {
    if (options.install) await install(options.config, root);
    else printUnit(options.config, root);
  } catch (error) {
    if (errorCode(error) === undefined) throw error;
    const path = (error as NodeJS.ErrnoException).path ?? root;
    throw new UserError(`cannot ${options.install ? "write" : "read"} ${path}: ${describeError(error)}`);
  }
}

function planFor(config: string | undefined, root: string): InstallPlan {
  const files = new ServiceFiles(root);
  return planInstall(chooseServiceFile(config, files), files);
}

function printUnit(config: string | undefined, root: string): void {
  const { unit, file, oldFile, moves } = planFor(config, root);
  if (locateConfig(config).explicit && oldFile !== undefined)
    throw new UserError(`the service cannot see ${oldFile}. With --install, it is moved to ${file}.`);
  for (const { path, to } of moves)
    printWarning(`the unit expects ${to} in place of ${path}, as --install would arrange`);
  process.stdout.write(unit);
}

async function install(config: string | undefined, root: string): Promise<void> {
  if (root === "/" && !isSystemdRunning())
    throw new UserError("systemd does not run here. Have your supervisor start `sni-edge run --no-tui`.");
  if (process.getuid?.() !== 0) throw new UserError("installing a service needs root. Try again with sudo.");
  const plan = planFor(config, root);
  if (root === "/" && plan.isPackaged && !isSameFile(process.execPath, PACKAGE_BINARY)) {
    throw new UserError(
      `the sni-edge package is installed, and the service runs its binary. Use \`sudo ${PACKAGE_BINARY} service --install\`, or remove the package first.`,
    );
  }
  checkPlannedKeys(plan);
  if (root === "/") return printLine(describeOutcome(plan, await activateService(plan, invokedCommand())));
  installConfig(plan, installProgram(plan, root));
  runTool("systemctl", `--root=${root}`, "enable", SERVICE_NAME);
  printLine(`The service will start when ${root} boots.`);
}

/** Each message ends with a command that can be pasted in the current directory. */
function describeOutcome(plan: InstallPlan, outcome: ActivationResult): string {
  const flags = isSameFile(locateConfig(undefined).path, plan.file) ? [] : ["-c", plan.file];
  const command = (name: string): string =>
    ["sudo", ...installedCommand(plan), name, ...flags].map(shellQuote).join(" ");
  return {
    started: `The service is running, and starts at boot. Open it with: ${command("attach")}`,
    current: `The service was already running, and is up to date. Open it with: ${command("attach")}`,
    needs_upgrade: `The service still runs the previous binary. Move it to this one, keeping its connections, with: ${command("upgrade")}`,
    needs_restart: `The service still runs with the previous unit. Apply the new one, which ends its connections, with: sudo systemctl restart ${SERVICE_NAME}`,
  }[outcome];
}
