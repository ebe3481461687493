import { configurePackage, removePackage } from "../../service/package/lifecycle.ts";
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
    if (event === "configure") await configurePackage(upgradeService);
    else removePackage();
  } catch (error) {
    if (!(error instanceof UserError) && errorCode(error) === undefined) throw error;
    console.error(`warning: ${(error as Error).message}`);
  }
  // A refused upgrade leaves the control socket open.
  process.exit(0);
}

async function upgradeService(config: string): Promise<void> {
  const deadline = performance.now() + UPGRADE_TIMEOUT_MS;
  try {
    await withDeadline(deadline, "the router does not answer", upgradeCommand(undefined, { config }));
  } catch (error) {
    throw new UserError(
      `the package is installed, but the service has not moved to its binary: ${(error as Error).message}\nWhen that is mended, run: sudo sni-edge upgrade`,
    );
  }
}
