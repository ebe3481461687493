import { setTimeout as sleep } from "node:timers/promises";
import { formatDuration } from "../../text/format.ts";
import { pluralize } from "../../text/pluralize.ts";
import type { Daemon } from "../daemon.ts";
import { notifySupervisor } from "./supervisor.ts";

const FLUSH_MS = 1000;
const DRAIN_POLL_MS = 20;

/** Stops accepting, and ends the process once the last connection has ended or the drain timeout has passed. */
export async function drainAndStop(daemon: Daemon): Promise<void> {
  const { router, logger } = daemon;
  if (daemon.state !== "running") return;
  daemon.state = "draining";
  notifySupervisor(daemon.platform, "STOPPING=1");
  const { grace } = router.config.timeouts;
  if (grace > 0) {
    logger.info(`stopping: /healthz fails, and clients are still accepted for ${formatDuration(grace)}`);
    await sleep(grace);
  }
  await daemon.runExclusive(() => {
    daemon.addressWatcher.stop();
    return router.stopAccepting();
  });
  logger.info(`draining ${pluralize(router.activeConnections, "connection")}; signal again to stop at once`);
  const deadline = performance.now() + router.config.timeouts.drain;
  while (router.activeConnections > 0 && performance.now() < deadline) await sleep(DRAIN_POLL_MS);
  await stopNow(daemon);
}

export async function stopNow(daemon: Daemon): Promise<void> {
  if (daemon.state === "stopping") return;
  daemon.state = "stopping";
  await daemon.runExclusive(() => daemon.router.stop());
  daemon.logger.info("stopped");
  await exitProcess(daemon, 0);
}

export async function exitProcess({ services, logger }: Daemon, status: number): Promise<never> {
  for (const { sockets } of services) sockets.close();
  await logger.flush(FLUSH_MS);
  process.exit(status);
}
