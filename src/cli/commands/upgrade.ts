import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { isSameFile, realPath } from "../../config/store/real-path.ts";
import { waitForWriter } from "../../config/store/watch/open-writers.ts";
import { Disconnected } from "../../control/client.ts";
import { connectToRouter } from "../../control/find-router.ts";
import { PACKAGE_BINARY, PACKAGE_UNIT_FILE } from "../../service/host/paths.ts";
import { findServicePid, isSystemdRunning } from "../../service/host/systemd.ts";
import { canServiceRun, withReplacedBinary } from "../../service/install/replace-binary.ts";
import { readInstalledService } from "../../service/unit/read-unit.ts";
import { pluralize } from "../../text/pluralize.ts";
import { printLine, printWarning } from "../../text/print.ts";
import { UserError } from "../../text/user-error.ts";
import { type GlobalOptions, routerAddressOf } from "../shared/router-address.ts";

export async function upgradeCommand(
  path: string | undefined,
  options: GlobalOptions & { force?: boolean },
): Promise<void> {
  const address = routerAddressOf(options);
  const client = await connectToRouter(address);
  if (address.isService) await waitForWriter(address.file);
  const before = await client.call("status");
  const upgradeTo = (binary?: string): Promise<unknown> =>
    client.call("upgrade", { binary, force: options.force }).catch(explainRefusal);
  const binary = path && resolve(path);
  const service = readInstalledService();
  const [unitBinary, ...script] = service?.command ?? [];
  const isService =
    service && unitBinary && script.length === 0 && isSystemdRunning() && findServicePid() === before.pid;
  // The service defaults to its unit's binary, since an earlier upgrade may have left it running another.
  if (!isService || !binary) await upgradeTo(isService ? unitBinary : binary);
  else if (canServiceRun(binary, service) || !existsSync(binary)) {
    await upgradeTo(binary);
    if (!isSameFile(binary, unitBinary))
      printWarning(`a restart will run ${unitBinary} again, until you replace that`);
  } else if (isSameFile(unitBinary, PACKAGE_BINARY) && existsSync(PACKAGE_UNIT_FILE)) {
    throw new UserError(
      `the service cannot run ${binary}, and ${PACKAGE_BINARY} belongs to the package. Install a newer package, or move the binary to /opt.`,
    );
  } else {
    await withReplacedBinary(realPath(unitBinary), binary, () => upgradeTo(unitBinary));
    printLine(`Copied ${binary} to ${realPath(unitBinary)}, where the service can run it.`);
  }

  const after = await client.callAcrossUpgrade("status").catch(() => {
    throw new UserError("the router has stopped; see its log");
  });
  if (after.upgrades <= before.upgrades)
    throw new UserError("the router was restarted instead of upgraded; see its log");
  const open = pluralize(after.traffic.active, "connection");
  console.log(`Upgraded from ${before.version} to ${after.version}, with ${open} open.`);
}

/** A successful upgrade closes the socket. The router answers only to refuse. */
function explainRefusal(error: Error): void {
  if (!(error instanceof Disconnected))
    throw new UserError(`${error.message}\nThe upgrade has changed nothing.`);
}
