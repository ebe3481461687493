import { listRouters } from "../../control/find-router.ts";
import { PACKAGE_BINARY } from "../../service/host/paths.ts";
import { findServicePid } from "../../service/host/systemd.ts";
import { configurePackage, removePackage } from "../../service/package/lifecycle.ts";
import { readInstalledService } from "../../service/unit/read-unit.ts";
import { errorCode } from "../../text/errors.ts";
import { UserError } from "../../text/user-error.ts";
import { withDeadline } from "../../util/timeout.ts";
import { upgradeCommand } from "./upgrade.ts";

/** An upgrade may wait a minute for an editor to close the file, and another for its preflight check. */
const UPGRADE_TIMEOUT_MS = 150_000;

/** Trouble with the service is only a warning, since a failed script would block the package manager. */
export async function packageHookCommand(event: "configure" | "remove"): Promise<void> {
  if (process.getuid?.() !== 0) throw new UserError("only the package's scripts run this, as root");
  try {
    if (event === "remove") removePackage();
    else if ((await configurePackage()) === "needs_upgrade") await upgradeService();
  } catch (error) {
    if (!(error instanceof UserError) && errorCode(error) === undefined) throw error;
    console.error(`warning: ${(error as Error).message}`);
  }
  // A refused upgrade leaves the control socket open.
  process.exit(0);
}

async function upgradeService(): Promise<void> {
  const pid = findServicePid();
  // A drop-in may start the router without naming a file, as with sni-router's variables.
  const config =
    readInstalledService()?.file ??
    (await listRouters()).find(({ status }) => status.pid === pid)?.status.file;
  const deadline = performance.now() + UPGRADE_TIMEOUT_MS;
  try {
    await withDeadline(deadline, "the router does not answer", upgradeCommand(PACKAGE_BINARY, { config }));
  } catch (error) {
    if (findServicePid() !== pid) throw error;
    throw new UserError(
      `the package is installed, but the previous binary keeps serving: ${(error as Error).message}\nWhen that is mended, run: sudo sni-edge upgrade`,
    );
  }
}
