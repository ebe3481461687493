import { readFileSync, rmSync } from "node:fs";
import { isSameFile } from "../../config/store/real-path.ts";
import { printLine, printWarning } from "../../text/print.ts";
import { ServiceFiles } from "../host/filesystem.ts";
import {
  PACKAGE_BINARY,
  PACKAGE_UNIT_FILE,
  SERVICE_NAME,
  SYSTEM_BINARY,
  SYSUSERS_ENTRY,
  SYSUSERS_FILE,
  UNIT_FILE,
} from "../host/paths.ts";
import { isServiceEnabled, runTool } from "../host/systemd.ts";
import { linkCommand } from "../install/install-program.ts";
import { installDropIn } from "../install/install-unit.ts";
import { hasContent, replaceWithLink } from "../install/replace-file.ts";
import { withPackageBinary } from "../unit/packaged-unit.ts";
import { readServiceBinary } from "../unit/read-unit.ts";

/**
 * Moves a service that was set up without the package to the package's binary, user and unit. It leaves the
 * file alone, and starts and stops nothing.
 */
export function adoptService(): void {
  if (hasContent(SYSUSERS_FILE, SYSUSERS_ENTRY)) rmSync(SYSUSERS_FILE);

  // The copy would come first on the PATH. A link keeps scripts, drop-ins and open shells working.
  if (readServiceBinary() === SYSTEM_BINARY && !isSameFile(SYSTEM_BINARY, PACKAGE_BINARY)) {
    replaceWithLink(SYSTEM_BINARY, PACKAGE_BINARY);
    printLine(`Replaced ${SYSTEM_BINARY} with a link to ${PACKAGE_BINARY}`);
  } else linkCommand();

  const unit = withPackageBinary(readFileSync(UNIT_FILE, "utf8"), readFileSync(PACKAGE_UNIT_FILE, "utf8"));
  if (unit === undefined) {
    printWarning(
      `${UNIT_FILE} has settings of its own, so it stays in use and overrides the package's unit. To change over, move them to a drop-in, then run: sudo sni-edge service --install`,
    );
    return;
  }
  const isEnabled = isServiceEnabled();
  installDropIn(unit, new ServiceFiles("/"));
  // The link that enables the service leads to the unit that has just been removed.
  if (isEnabled) runTool("systemctl", "reenable", SERVICE_NAME);
}
