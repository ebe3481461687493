// The new binary's half of an upgrade.
import { closeSync, fstatSync, readSync } from "node:fs";
import { formatProblem, isError } from "../../model/problem.ts";
import type { Adoption, SavedConnection } from "../../net/handover/saved-connection.ts";
import { fitToEngine } from "../../net/platform/engine-choice.ts";
import type { EngineName } from "../../net/platform/platform.ts";
import { VERSION } from "../../runtime.ts";
import { BLOCKED, DOWN, REFUSED } from "../../telemetry/counters.ts";
import type { ConfigSource } from "../config-source.ts";
import { counterKey } from "../router/catalog.ts";
import type { Router } from "../router/router.ts";
import { type Handover, READABLE_FORMATS, type Verdict } from "./format.ts";
import { digestOf } from "./preflight.ts";

export function giveVerdict(source: ConfigSource, engine: EngineName): Verdict {
  const { path } = source;
  const file = source.read?.();
  const { problems } = fitToEngine(source.load(file), engine);
  const errors = problems.filter(isError).map((problem) => formatProblem(path, problem));
  return {
    version: VERSION,
    formats: READABLE_FORMATS,
    path,
    errors,
    digest: digestOf(file),
    keepsSettings: true,
  };
}

export function readHandover(descriptor: number): Handover {
  const bytes = Buffer.alloc(fstatSync(descriptor).size);
  for (let at = 0; at < bytes.length; ) at += readSync(descriptor, bytes, at, bytes.length - at, at);
  closeSync(descriptor);
  return JSON.parse(bytes.toString());
}

/** Call this before the router's first `apply`, with which its workers take the connections into use. */
export function restoreRouter(router: Router, handover: Handover): void {
  const { counters, workers } = router;
  counters.restore(handover.counters);
  if (!handover.archive) deduceBlocks(router);
  router.sampler.rebase();
  for (const [key, history] of handover.rates ?? []) router.sampler.restore(counters.slotFor(key), history);
  router.archive.restore(handover.archive);
  router.clients.restore(handover.clients ?? []);
  router.sightings.add({ hits: [], failures: [], unmatched: handover.unmatched });
  for (const [address, since] of handover.drained) router.drainedSince.set(address, since);
  router.health.seed(new Map(handover.health));
  for (const [key, { state }] of handover.health) counters.of(key).setFlag(DOWN, state === "down");

  const withSlots = (saved: SavedConnection): Adoption => ({
    ...saved,
    slots: {
      listener: counters.slotFor(counterKey.listener(saved.listener.name)),
      route: saved.route && counters.slotFor(counterKey.route(saved.route.name)),
      backend: saved.backend === undefined ? undefined : counters.slotFor(counterKey.backend(saved.backend)),
    },
  });
  const adoptions = handover.connections.map(withSlots);
  const lastId = adoptions.reduce((last, { id }) => Math.max(last, id), 0);
  for (let lane = 0; lane < workers.size; lane++) {
    // A QUIC flow goes to the worker that has its listener.
    const share = adoptions.filter(({ id, quic }) => (quic?.socket ?? id) % workers.size === lane);
    void workers.callOne(lane, "adopt", share, counters.memory, lastId);
  }
}

/** An older binary did not count blocks apart. What a blocking route refused was surely blocked. */
function deduceBlocks({ config, counters }: Router): void {
  for (const { name, action } of config.routes) {
    if (action === "forward") continue;
    const route = counters.of(counterKey.route(name));
    route.add(BLOCKED, route.total(REFUSED));
  }
}
