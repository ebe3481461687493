import type { ReadResult } from "../../config/load.ts";
import { VERSION } from "../../runtime.ts";
import { FileTarget } from "../../telemetry/log-target.ts";
import type { Daemon } from "../daemon.ts";
import { FORMAT, type Handover } from "./format.ts";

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
  };
}
