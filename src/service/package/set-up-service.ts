import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { SYSTEM_FILE } from "../../config/store/locate.ts";

import { listRouters } from "../../control/find-router.ts";
import { printLine } from "../../text/print.ts";
import { UserError } from "../../text/user-error.ts";
import { ServiceFiles } from "../host/filesystem.ts";
import { SERVICE_NAME } from "../host/paths.ts";
import { isSystemdRunning, runTool, startService, startServiceHint } from "../host/systemd.ts";
import { printInstallWarnings } from "../install/activate.ts";
import { installConfig } from "../install/install-config.ts";
import { checkPlannedKeys } from "../install/install-keys.ts";
import { installProgram } from "../install/install-program.ts";
import { findPortConflict, isOldRouter } from "../install/old-routers.ts";
import { chooseServiceFile } from "../plan/choose-file.ts";
import { type InstallPlan, planInstall } from "../plan/plan-install.ts";
import { readInstalledService } from "../unit/read-unit.ts";

/** On Debian, this script says whether a package may start a service. `forbidden` is its exit status for no. */
const START_POLICY = { path: "/usr/sbin/policy-rc.d", forbidden: 101 };

/** Gives a newly installed package its file, and starts the service if nothing is in the way. */
export async function setUpService(): Promise<void> {
  const plan = planSetUp();
  installConfig(plan, installProgram(plan, "/"));
  printInstallWarnings(plan);
  if (!isSystemdRunning()) return enableForLater();

  runTool("systemctl", "daemon-reload");
  // This comes before enabling, or at the next boot the service could take a port from its holder.
  await checkForConflicts(plan);
  runTool("systemctl", "enable", SERVICE_NAME);
  if (spawnSync(START_POLICY.path, [SERVICE_NAME, "start"]).status === START_POLICY.forbidden)
    return printLine(
      `${START_POLICY.path} forbids starting the service. Start it with: ${startServiceHint()}`,
    );
  startService();
  const next =
    plan.config.routes.length === 0
      ? "Add a route with: sudo sni-edge route add app.example.com 192.168.1.10:443"
      : "Open it with: sudo sni-edge attach";
  printLine(`The service is running, and starts at boot. ${next}`);
}

/** Plans the service on its existing file, or on a new one. Unlike `service --install`, it takes no personal file. */
function planSetUp(): InstallPlan {
  const files = new ServiceFiles("/");
  const existing = [readInstalledService()?.file, SYSTEM_FILE].find((path) => path && existsSync(path));
  try {
    const plan = planInstall(
      existing ? chooseServiceFile(existing, files) : { file: SYSTEM_FILE, isCopy: true },
      files,
    );
    checkPlannedKeys(plan);
    return plan;
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    throw new UserError(
      `the service was not started.\n${error.message}\nWhen that is mended, run: sudo sni-edge service --install`,
    );
  }
}

/** Enables the service in a chroot or a container, so that it starts if that system is ever booted. */
function enableForLater(): void {
  spawnSync("systemctl", ["enable", SERVICE_NAME]);
  printLine("systemd does not run here, so the service was not started.");
}

/** Throws a UserError if another router runs the file, or another program has one of its ports. */
async function checkForConflicts(plan: InstallPlan): Promise<void> {
  const routers = await listRouters();
  const old = routers.find((router) => isOldRouter(router, plan));
  if (old) {
    throw new UserError(
      `the service was not started, since a router (pid ${old.status.pid}) already runs ${plan.file}.\nReplace that with the service by running: sudo sni-edge service --install`,
    );
  }
  const conflict = await findPortConflict(plan, routers, "sudo sni-edge");
  if (conflict)
    throw new UserError(
      `the service was not started on ${plan.file}.\n${conflict}\nThen start it with: ${startServiceHint()}`,
    );
}
