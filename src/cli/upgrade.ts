import { resolve } from "node:path";
import { Disconnected } from "../control/client.ts";
import { connectToRouter } from "../control/find-router.ts";
import { count } from "../text/count.ts";
import { UserError } from "../text/user-error.ts";
import { addressOf, type CommonOptions } from "./options.ts";

export async function upgrade(
  binary: string | undefined,
  options: CommonOptions & { force?: boolean },
): Promise<void> {
  const address = addressOf(options);
  const old = await connectToRouter(address);
  const before = await old.call("status");
  try {
    await old.call("upgrade", { binary: binary && resolve(binary), force: options.force });
  } catch (error) {
    if (!(error instanceof Disconnected))
      throw new UserError(`${(error as Error).message}\nThe upgrade has changed nothing.`);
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
