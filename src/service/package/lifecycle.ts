import { spawnSync } from "node:child_process";
import { existsSync, rmSync } from "node:fs";
import { isSameFile } from "../../config/store/real-path.ts";
import { printLine } from "../../text/print.ts";
import { UserError } from "../../text/user-error.ts";
import { ServiceFiles } from "../host/filesystem.ts";
import { PACKAGE_BINARY, SERVICE_NAME, SYSTEM_BINARY, UNIT_FILE } from "../host/paths.ts";
import { findServicePid, isSystemdRunning, runTool, startServiceHint } from "../host/systemd.ts";
import { createUser } from "../install/install-program.ts";
import { replaceFile } from "../install/replace-file.ts";
import { readServiceBinary } from "../unit/read-unit.ts";
import { adoptService } from "./adopt-service.ts";
import { setUpService } from "./set-up-service.ts";

/** Tells an update from an installation. dpkg does not, when a package is installed again after a removal. */
const INSTALLED_STAMP = "/var/lib/misc/sni-edge.installed";

/**
 * Runs when a package's files are in place. Only a new installation starts the service. A UserError says why the
 * service needs attention.
 */
export async function configurePackage(): Promise<"done" | "needs_upgrade"> {
  process.umask(0o022);
  createUser(new ServiceFiles("/"));

  const isRunning = isSystemdRunning() && findServicePid() !== undefined;
  const isNew = !existsSync(INSTALLED_STAMP);
  const hasUnitInEtc = existsSync(UNIT_FILE);
  const needsSetUp = isNew && !isRunning && !hasUnitInEtc;
  try {
    if (isSameFile(UNIT_FILE, "/dev/null"))
      throw new UserError(
        "the service is masked. To undo that and start it, run: sudo sni-edge service --install",
      );
    if (needsSetUp) await setUpService();
    else if (isNew && hasUnitInEtc) adoptService();
  } finally {
    replaceFile(INSTALLED_STAMP, "", 0o644);
  }
  if (needsSetUp || !isSystemdRunning()) return "done";

  runTool("systemctl", "daemon-reload");
  if (!isRunning) {
    printLine(`The service is not running. Start it with: ${startServiceHint()}`);
    return "done";
  }
  if (runsPackageBinary()) return "needs_upgrade";
  throw new UserError(
    `the service was not upgraded, since its unit does not start ${PACKAGE_BINARY}. See: systemctl cat ${SERVICE_NAME}`,
  );
}

/** Runs before a package's files are removed. The file, its keys, the logs and the user all stay. */
export function removePackage(): void {
  const isOurService = !existsSync(UNIT_FILE) || runsPackageBinary();
  rmSync(INSTALLED_STAMP, { force: true });
  if (isSameFile(SYSTEM_BINARY, PACKAGE_BINARY)) rmSync(SYSTEM_BINARY);
  if (!isOurService) return;
  if (isSystemdRunning()) runTool("systemctl", "disable", "--now", SERVICE_NAME);
  // A container may not have systemctl at all.
  else spawnSync("systemctl", ["disable", SERVICE_NAME]);
}

function runsPackageBinary(): boolean {
  const binary = readServiceBinary();
  return binary !== undefined && isSameFile(binary, PACKAGE_BINARY);
}
