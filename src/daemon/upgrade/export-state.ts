import type { ReadResult } from "../../config/store/load.ts";
import { VERSION } from "../../runtime.ts";
import { FileTarget } from "../../telemetry/log-target.ts";
import { type History, SECONDS, TOTAL_SECONDS } from "../../telemetry/sampler.ts";
import { sortBy } from "../../util/sort.ts";
import type { Daemon } from "../daemon.ts";
import { counterKey, type RouteEntry } from "../router/catalog.ts";
import type { Router } from "../router/router.ts";
import { FORMAT, type Handover } from "./format.ts";

/** Traffic waits while the hand-over is written and read. */
const MAX_ROUTE_RATES = 250;

/** What the main thread hands over. `file` is the configuration that runs. */
export function describeRouter(
  daemon: Daemon,
  file: ReadResult | undefined,
): Omit<Handover, "frozenAt" | "sockets" | "connections"> {
  const { router, logger, source, events, startedAt, upgrades } = daemon;
  return {
    format: FORMAT,
    version: VERSION,
    startedAt,
    upgrades,
    control: daemon.controlPath,
    file: file && "bytes" in file ? Buffer.from(file.bytes).toString("base64") : undefined,
    fileMissing: file && "problem" in file ? file.problem : undefined,
    // Another tool's set-up names a user only for as long as the router is root.
    settings: source.readOnly === undefined ? daemon.initial : undefined,
    workers: router.workers.size,
    logFiles: logger.targets.flatMap(([path, target]) =>
      target instanceof FileTarget ? [[path, target.descriptor]] : [],
    ),
    counters: router.counters.save(),
    drained: [...router.drainedSince],
    health: [...router.catalog.probes.keys()].flatMap((key) => {
      const status = router.health.status(key);
      return status && status.state !== "unknown" ? [[key, status]] : [];
    }),
    events: events.rows.map(({ key, ...event }) => event),
    unmatched: router.sightings.unmatchedNames(),
    archive: router.archive.save(),
    rates: describeRates(router),
    clients: router.clients.save(),
  };
}

function describeRates({ sampler, catalog, totalSlot }: Router): Handover["rates"] {
  const rateOf = ({ slot }: RouteEntry): number => sampler.byteRate(slot, SECONDS);
  const busiest = sortBy(catalog.routes.filter(rateOf), rateOf, true).slice(0, MAX_ROUTE_RATES);
  return [
    [counterKey.total, sampler.history(totalSlot, TOTAL_SECONDS)],
    ...busiest.map(({ route, slot }): [string, History] => [
      counterKey.route(route.name),
      sampler.history(slot, SECONDS),
    ]),
  ];
}
