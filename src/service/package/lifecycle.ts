import { spawnSync } from "node:child_process";
import { existsSync, rmSync } from "node:fs";
import { isSameFile } from "../../config/store/real-path.ts";
import { printLine } from "../../text/print.ts";
import { UserError } from "../../text/user-error.ts";
import { ServiceFiles } from "../host/filesystem.ts";
import { PACKAGE_BINARY, SERVICE_NAME, SYSTEM_BINARY, UNIT_FILE } from "../host/paths.ts";
import { findServicePid, isSystemdRunning, runTool, startCommand } from "../host/systemd.ts";
import { createUser } from "../install/install-program.ts";
import { replaceFile } from "../install/replace-file.ts";
import { readInstalledService } from "../unit/read-unit.ts";
import { adoptService } from "./adopt-service.ts";
import { setUpService } from "./set-up-service.ts";

/** Tells an update from an installation. dpkg does not, when a package is installed again after a removal. */
const INSTALLED_STAMP = "/var/lib/misc/sni-edge.installed";

/**
 * Runs when a package's files are in place. Only a new installation starts the service. If the service was
 * already running, this calls `upgrade` with its file. A UserError says why the service needs attention.
 */
export async function configurePackage(upgrade: (file: string) => Promise<void>): Promise<void> {
  process.umask(0o022);
  createUser(new ServiceFiles("/"));
  const isNew = !existsSync(INSTALLED_STAMP);
  try {
    await bringUpToDate(isNew, upgrade);
  } finally {
    replaceFile(INSTALLED_STAMP, "", 0o644);
  }
}

async function bringUpToDate(isNew: boolean, upgrade: (file: string) => Promise<void>): Promise<void> {
  if (isSameFile(UNIT_FILE, "/dev/null"))
    return printLine(
      "The service is masked. To undo that and start it, run: sudo sni-edge service --install",
    );
  const isRunning = isSystemdRunning() && findServicePid() !== undefined;
  if (isNew && existsSync(UNIT_FILE)) adoptService();
  else if (isNew && !isRunning) return setUpService();
  if (!isSystemdRunning()) return;

  runTool("systemctl", "daemon-reload");
  if (!isRunning) return printLine(`The service is not running. Start it with: ${startCommand()}`);
  const file = findPackagedServiceFile();
  if (file === undefined) {
    throw new UserError(
      `the service was not upgraded, since its unit does not run \`${PACKAGE_BINARY} run -c FILE\`. See: systemctl cat ${SERVICE_NAME}`,
    );
  }
  await upgrade(file);
}

/** Runs before a package's files are removed. The file, its keys, the logs and the user all stay. */
export function removePackage(): void {
  const isOurService = !existsSync(UNIT_FILE) || findPackagedServiceFile() !== undefined;
  rmSync(INSTALLED_STAMP, { force: true });
  if (isSameFile(SYSTEM_BINARY, PACKAGE_BINARY)) rmSync(SYSTEM_BINARY);
  if (!isOurService) return;
  if (isSystemdRunning()) runTool("systemctl", "disable", "--now", SERVICE_NAME);
  // A container may not have systemctl at all.
  else spawnSync("systemctl", ["disable", SERVICE_NAME]);
}

/** Returns the service's file, unless the service runs another binary than the package's. */
function findPackagedServiceFile(): string | undefined {
  const service = readInstalledService();
  const [binary, ...script] = service?.command ?? [];
  return binary && script.length === 0 && isSameFile(binary, PACKAGE_BINARY) ? service?.file : undefined;
}
