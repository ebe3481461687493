// The new binary's half of an upgrade. There is no way back by now, so nothing here may fail.
import { closeSync, fstatSync, readSync } from "node:fs";
import { withoutLocalIps } from "../../address/local-ips.ts";
import type { ParseResult } from "../../config/parse.ts";
import { implicitListener } from "../../model/defaults.ts";
import type { AdoptedConnection, SavedConnection } from "../../net/handover/saved-connection.ts";
import type { Platform } from "../../net/platform/platform.ts";
import { BLOCKED, DOWN_FLAG, REFUSED } from "../../telemetry/traffic/counters.ts";
import { pluralize } from "../../text/pluralize.ts";
import type { Daemon } from "../daemon.ts";
import { counterKey } from "../router/catalog.ts";
import type { Router } from "../router/router.ts";
import type { ConfigSource } from "../source/config-source.ts";
import { HANDLED_SIGNALS, HANDOVER_VARIABLE, type Handover, SOURCE_VARIABLE } from "./format.ts";
import { answerPreflight } from "./preflight.ts";

interface TakeOver {
  handover: Handover;
  /** The configuration that the old binary was running. */
  loaded: ParseResult;
  /** Call this before the first configuration is applied, which is when the workers resume the connections. */
  importState(daemon: Daemon): void;
  /** Call this once the router serves. It closes the inherited sockets that are not in use. */
  finish(daemon: Daemon): void;
}

/** Reads what the old binary has handed over. If this process is only a preflight check, it answers and exits. */
export async function beginTakeOver(
  source: ConfigSource,
  { name, inPlaceUpgrade }: Platform,
): Promise<TakeOver> {
  const request = process.env[HANDOVER_VARIABLE];
  delete process.env[HANDOVER_VARIABLE];
  delete process.env[SOURCE_VARIABLE];
  if (request === "check") return answerPreflight(source, name);
  const handover = readHandover(Number(request));
  const { version, sockets, connections, frozenAt } = handover;
  const closeUnused = inPlaceUpgrade?.inherit(sockets);
  inPlaceUpgrade?.unblockSignals(HANDLED_SIGNALS);
  return {
    handover,
    loaded: loadHandedOverFile(source, handover),
    importState({ logger, router }) {
      for (const event of handover.events ?? []) logger.events.add(event);
      importStatistics(router, handover);
      if (handover.links) router.links.restore(handover.links);
      importConnections(router, connections);
    },
    finish({ logger }) {
      closeUnused?.();
      const kept = pluralize(connections.length, "connection");
      logger.info(`upgraded from sni-edge ${version}: kept ${kept}, paused for ${Date.now() - frozenAt} ms`);
    },
  };
}

/** Reads from offset 0, since the descriptor's own offset is at the end of what the old binary wrote. */
function readHandover(descriptor: number): Handover {
  const bytes = Buffer.alloc(fstatSync(descriptor).size);
  for (let at = 0; at < bytes.length; ) at += readSync(descriptor, bytes, at, bytes.length - at, at);
  closeSync(descriptor);
  return JSON.parse(bytes.toString());
}

function loadHandedOverFile(source: ConfigSource, { file, fileMissing }: Handover): ParseResult {
  const read =
    file === undefined
      ? fileMissing && { problem: fileMissing, missing: true }
      : { bytes: Buffer.from(file, "base64") };
  // An address that has just come up could make a backend look like a loop, which the workers refuse anyway.
  return withoutLocalIps(() => source.load(read));
}

function importStatistics(router: Router, handover: Handover): void {
  const { counterStore } = router;
  counterStore.restore(handover.counters);
  if (!handover.archive) deduceBlockedCounts(router);
  router.rateMeter.reset();
  for (const [key, history] of handover.rates ?? [])
    router.rateMeter.restore(counterStore.slotFor(key), history);
  router.trafficArchive.restore(handover.archive);
  router.clientRanking.restore(handover.clients ?? []);
  router.recentSamples.add({ hits: [], failures: [], unmatched: handover.unmatched });
  for (const [address, since] of handover.drained) router.drainedSince.set(address, since);
  router.healthMonitor.restore(new Map(handover.health));
  for (const [key, { state }] of handover.health)
    counterStore.countersFor(key).setFlag(DOWN_FLAG, state === "down");
}

/** Older binaries did not count blocked clients apart, but every client that a blocking route refused was one. */
function deduceBlockedCounts({ config, counterStore }: Router): void {
  for (const { name, action } of config.routes) {
    if (action === "forward") continue;
    const route = counterStore.countersFor(counterKey.route(name));
    route.add(BLOCKED, route.total(REFUSED));
  }
}

function importConnections({ counterStore, workers }: Router, connections: SavedConnection[]): void {
  const adopted = connections.map(
    (saved): AdoptedConnection => ({
      ...saved,
      listener: { ...implicitListener(), ...saved.listener },
      slots: {
        listener: counterStore.slotFor(counterKey.listener(saved.listener.name)),
        route: saved.route && counterStore.slotFor(counterKey.route(saved.route.name)),
        backend:
          saved.backend === undefined ? undefined : counterStore.slotFor(counterKey.backend(saved.backend)),
        site: saved.site === undefined ? undefined : counterStore.slotFor(counterKey.site(saved.site)),
      },
    }),
  );
  const lastId = adopted.reduce((last, { id }) => Math.max(last, id), 0);
  for (let workerIndex = 0; workerIndex < workers.size; workerIndex++) {
    // A QUIC flow goes to the worker that has its listener.
    const share = adopted.filter(({ id, quic }) => (quic?.socket ?? id) % workers.size === workerIndex);
    void workers.callOne(workerIndex, "adopt", share, counterStore.memory, lastId);
  }
}
