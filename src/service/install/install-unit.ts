import { readFileSync, rmSync } from "node:fs";
import { printLine } from "../../text/print.ts";
import type { ServiceFiles } from "../host/filesystem.ts";
import { DROP_IN_FILE, PACKAGE_UNIT_FILE, UNIT_FILE } from "../host/paths.ts";
import { renderDropIn } from "../unit/packaged-unit.ts";
import { backUp, entryExists, hasContent, installFile } from "./replace-file.ts";

/** Installs a whole unit, on a machine without the package. */
export function installUnit(unit: string, files: ServiceFiles): void {
  const path = files.hostPath(UNIT_FILE);
  if (entryExists(path) && !hasContent(path, unit)) backUpUnit(files);
  installFile(files, UNIT_FILE, unit, 0o644);
  // A removed package leaves its drop-in behind, which would override this unit.
  removeDropIn(files);
}

/** Makes the package's unit do what `unit` says. It stays in use, so that its updates take effect. */
export function installDropIn(unit: string, files: ServiceFiles): void {
  const dropIn = renderDropIn(unit, readFileSync(files.hostPath(PACKAGE_UNIT_FILE), "utf8"));
  if (dropIn === undefined) removeDropIn(files);
  else installFile(files, DROP_IN_FILE, dropIn, 0o644);
  if (!entryExists(files.hostPath(UNIT_FILE))) return;
  backUpUnit(files);
  rmSync(files.hostPath(UNIT_FILE));
}

function backUpUnit(files: ServiceFiles): void {
  printLine(`Kept the previous unit as ${UNIT_FILE}${backUp(files.hostPath(UNIT_FILE))}`);
}

function removeDropIn(files: ServiceFiles): void {
  if (!files.exists(DROP_IN_FILE)) return;
  rmSync(files.hostPath(DROP_IN_FILE));
  printLine(`Removed ${DROP_IN_FILE}, which is no longer needed`);
}
