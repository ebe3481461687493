import type { ReadResult } from "../../config/store/load.ts";
import { VERSION } from "../../runtime.ts";
import { FileTarget } from "../../telemetry/logs/log-target.ts";
import { SLOT_HISTORY_SECONDS, TOTAL_HISTORY_SECONDS } from "../../telemetry/traffic/rate-meter.ts";
import { sortBy } from "../../util/sort.ts";
import type { Daemon } from "../daemon.ts";
import { counterKey, type RouteEntry } from "../router/catalog.ts";
import type { Router } from "../router/router.ts";
import { HANDOVER_FORMAT, type Handover } from "./format.ts";

/** Only the busiest routes keep their rates, because traffic waits while the hand-over is written and read. */
const MAX_ROUTE_RATES = 250;

/** Collects the main thread's share of the hand-over. `file` is the configuration that is live. */
export function exportState(
  daemon: Daemon,
  file: ReadResult | undefined,
): Omit<Handover, "frozenAt" | "sockets" | "connections"> {
  const { router, logger, source, startedAt, upgrades } = daemon;
  return {
    format: HANDOVER_FORMAT,
    version: VERSION,
    startedAt,
    upgrades,
    control: daemon.controlPath,
    file: file && "bytes" in file ? Buffer.from(file.bytes).toString("base64") : undefined,
    fileMissing: file && "problem" in file ? file.problem : undefined,
    // Another tool's configuration names a user only while the router is root, so its settings cannot be compared.
    settings: source.readOnly === undefined ? daemon.startSettings : undefined,
    workers: router.workers.size,
    logFiles: logger.targets.flatMap(([path, target]) =>
      target instanceof FileTarget ? [[path, target.descriptor]] : [],
    ),
    counters: router.counterStore.save(),
    drained: [...router.drainedSince],
    health: [...router.catalog.probes.keys()].flatMap((key) => {
      const status = router.healthMonitor.status(key);
      return status && status.state !== "unknown" ? [[key, status]] : [];
    }),
    events: logger.events.rows.map(({ key, ...event }) => event),
    unmatched: router.recentSamples.unmatchedNames(),
    archive: router.trafficArchive.save(),
    rates: exportRates(router),
    clients: router.clientRanking.save(),
  };
}

function exportRates({ rateMeter, catalog, totalSlot }: Router): Handover["rates"] {
  const rateOf = ({ slot }: RouteEntry): number => rateMeter.byteRate(slot, SLOT_HISTORY_SECONDS);
  const busiest = sortBy(catalog.routes.filter(rateOf), rateOf, true).slice(0, MAX_ROUTE_RATES);
  const rates: Handover["rates"] = [[counterKey.total, rateMeter.history(totalSlot, TOTAL_HISTORY_SECONDS)]];
  for (const { route, slot } of busiest)
    rates.push([counterKey.route(route.name), rateMeter.history(slot, SLOT_HISTORY_SECONDS)]);
  return rates;
}
