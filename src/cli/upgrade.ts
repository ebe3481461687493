import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { waitForWriter } from "../config/store/open-writers.ts";
import { isSameFile, realPath } from "../config/store/real-path.ts";
import { type ControlClient, Disconnected } from "../control/client.ts";
import { connectToRouter } from "../control/find-router.ts";
import { readInstalled } from "../service/installed.ts";
import { canRun, withBinaryAt } from "../service/replace-binary.ts";
import { findServicePid, isBooted } from "../service/systemd.ts";
import { count } from "../text/count.ts";
import { printable } from "../text/printable.ts";
import { UserError } from "../text/user-error.ts";
import { addressOf, type CommonOptions } from "./options.ts";

export async function upgrade(
  typed: string | undefined,
  options: CommonOptions & { force?: boolean },
): Promise<void> {
  const address = addressOf(options);
  const old = await connectToRouter(address);
  if (address.isService) await waitForWriter(address.file);
  const before = await old.call("status");
  const binary = typed && resolve(typed);
  const service = readInstalled();
  const [own, ...script] = service?.command ?? [];
  const isService = service && own && script.length === 0 && isBooted() && findServicePid() === before.pid;
  // An earlier upgrade may have left the service on another path than its unit's.
  if (!isService || !binary) await request(old, isService ? own : binary, options.force);
  else if (canRun(binary, service) || !existsSync(binary)) {
    await request(old, binary, options.force);
    if (!isSameFile(binary, own))
      console.error(printable(`warning: a restart will run ${own} again, until you replace that`));
  } else {
    await withBinaryAt(realPath(own), binary, () => request(old, own, options.force));
    console.log(printable(`Copied ${binary} to ${realPath(own)}, where the service can run it.`));
  }

  const after = await old.callAcrossUpgrade("status").catch(() => {
    throw new UserError("the router has stopped; see its log");
  });
  if (after.upgrades <= before.upgrades)
    throw new UserError("the router was restarted instead of upgraded; see its log");
  console.log(
    `Upgraded from ${before.version} to ${after.version}, with ${count(after.traffic.active, "connection")} open.`,
  );
}

/** The router answers only if it refuses. */
async function request(router: ControlClient, binary: string | undefined, force?: boolean): Promise<void> {
  try {
    await router.call("upgrade", { binary, force });
  } catch (error) {
    if (!(error instanceof Disconnected))
      throw new UserError(`${(error as Error).message}\nThe upgrade has changed nothing.`);
  }
}
