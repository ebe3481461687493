import { type Participant, runTransaction } from "../../config/transaction.ts";
import type { Config } from "../../model/config.ts";
import type { Daemon } from "../daemon.ts";

/** Lists the parts that follow the configuration, in the order in which they prepare. */
export function participantsOf({ router, logger, services }: Daemon): Participant[] {
  return [router, logger, ...services];
}

/** Makes a configuration live, or throws a UserError having changed nothing. Call it within `runExclusive`. */
export async function applyConfig(
  daemon: Daemon,
  config: Config,
  lastSteps: Participant[] = [],
): Promise<void> {
  await runTransaction(config, [...participantsOf(daemon), ...lastSteps]);
  await daemon.addresses.follow(config);
}

/** Runs `bind` for addresses that have just appeared, and gives the workers any new sockets. */
export function bindLate(daemon: Daemon, bind: () => Promise<void>): Promise<void> {
  const { router } = daemon;
  return daemon.runExclusive(async () => {
    if (daemon.state !== "running") return;
    await bind();
    if (router.listeners.hasUncommittedSockets) await runTransaction(router.config, [router]);
  });
}
