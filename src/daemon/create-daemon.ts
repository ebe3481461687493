import pLimit from "p-limit";
import type { Config } from "../model/config.ts";
import type { Platform } from "../net/platform/platform.ts";
import { DETACHED_LOG } from "../runtime.ts";
import { Logger } from "../telemetry/logs/logger.ts";
import { describeError } from "../text/errors.ts";
import { statsDependenciesOf } from "./api/status.ts";
import { bindLate } from "./changes/apply.ts";
import type { Daemon } from "./daemon.ts";
import { exitProcess } from "./lifecycle/shutdown.ts";
import { isServiceStarting } from "./lifecycle/supervisor.ts";
import { openLogTarget } from "./logging/open-log-target.ts";
import { Router } from "./router/router.ts";
import { DnsService } from "./services/dns-service.ts";
import { StatsService } from "./services/stats-service.ts";
import { AddressWatcher } from "./sockets/address-watcher.ts";
import type { ConfigSource } from "./source/config-source.ts";
import type { Handover } from "./upgrade/format.ts";

/** Connects the parts, and starts the workers. Nothing is served until a configuration is applied. */
export function createDaemon(
  source: ConfigSource,
  config: Config,
  { platform, workers, handover }: { platform: Platform; workers?: number; handover?: Handover },
): Daemon {
  const logFile = process.env[DETACHED_LOG];
  const inherited = new Map(handover?.logFiles);
  const logger = new Logger((to) =>
    openLogTarget(to, { platform, cappedFile: logFile, inherited, mayOpenLater: isServiceStarting() }),
  );
  const router = new Router(config, {
    platform,
    logger,
    workers: handover?.workers ?? workers,
    onWorkerDeath(error) {
      logger.error(`a worker died: ${describeError(error)}`);
      void exitProcess(daemon, 1);
    },
  });
  const dns = new DnsService(platform, logger, router);
  const daemon: Daemon = {
    source,
    platform,
    logger,
    router,
    dns,
    services: [dns],
    addressWatcher: new AddressWatcher({
      platform,
      logger,
      listUnbound: () => [
        ...router.listenerSet.listUnbound(),
        ...daemon.services.flatMap(({ sockets }) => sockets.listUnbound()),
      ],
      bindLate: (bind) => bindLate(daemon, bind),
    }),
    runExclusive: pLimit(1),
    startedAt: handover?.startedAt ?? Math.round(performance.timeOrigin),
    startSettings: handover?.settings ?? { workers: config.workers, user: config.user, group: config.group },
    upgrades: handover ? handover.upgrades + 1 : 0,
    logFile,
    state: "running",
    reloadErrors: [],
    problems: [],
  };
  daemon.services.push(new StatsService(platform, statsDependenciesOf(daemon)));
  return daemon;
}
