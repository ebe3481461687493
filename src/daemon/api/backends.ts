import type { BackendRow, BackendSort, BackendState } from "../../control/messages.ts";
import type { Listing } from "../../control/page.ts";
import type { HealthStatus } from "../../health/monitor.ts";
import { judgeValidity } from "../../health/validity.ts";
import { ACTIVE, DRAINED } from "../../telemetry/counters.ts";
import type { BackendEntry } from "../router/catalog.ts";
import type { Router } from "../router/router.ts";
import { STEADY_SECONDS, trafficOf } from "./traffic.ts";

const WORST_FIRST: BackendState[] = ["down", "drained", "unknown", "up", "unchecked"];

/** `probes` are those that count: all of the backend's, or one route's. */
export function stateOf(router: Router, slot: number, probes: Iterable<string>): BackendState {
  if (router.counters.total(slot, DRAINED) > 0) return "drained";
  return worstStatus(router, probes)?.state ?? "unchecked";
}

export function backendListing(router: Router): Listing<BackendEntry, BackendSort, BackendRow> {
  const state = ({ slot, probes }: BackendEntry): BackendState => stateOf(router, slot, probes);
  return {
    key: ({ address }) => address,
    text: (entry) => `${entry.address} ${entry.routes.join(" ")} ${state(entry)}`,
    orders: {
      address: ({ address }) => address,
      state: (entry) => WORST_FIRST.indexOf(state(entry)),
      active: ({ slot }) => router.counters.total(slot, ACTIVE),
      rate: ({ slot }) => router.sampler.byteRate(slot, STEADY_SECONDS),
      latency: ({ probes }) => worstStatus(router, probes)?.latency ?? -1,
      expiry: (entry) => firstCertificate(router, entry)?.to ?? Number.POSITIVE_INFINITY,
    },
    row: (entry) => backendRow(router, entry),
  };
}

export function backendRow(router: Router, entry: BackendEntry): BackendRow {
  const status = worstStatus(router, entry.probes);
  const certificate = firstCertificate(router, entry);
  return {
    key: entry.address,
    routes: entry.routes,
    state: stateOf(router, entry.slot, entry.probes),
    since: router.drainedSince.get(entry.address) ?? status?.since ?? null,
    latency_ms: status?.latency ?? null,
    last_error: status?.lastError ?? null,
    certificate_expires_at: certificate?.to ?? null,
    certificate_state: certificate ? judgeValidity(certificate.from, certificate.to, Date.now()) : null,
    ...trafficOf(router, entry.slot),
  };
}

function worstStatus(router: Router, probes: Iterable<string>): HealthStatus | undefined {
  let worst: HealthStatus | undefined;
  for (const key of probes) {
    const status = router.health.status(key);
    // Nothing is being probed there, and no client has come yet.
    if (status?.state === "unknown" && router.catalog.probes.get(key)?.passive) continue;
    if (status && (!worst || WORST_FIRST.indexOf(status.state) < WORST_FIRST.indexOf(worst.state)))
      worst = status;
  }
  return worst;
}

/** Of the certificates that its probes have seen, the one that expires first. */
function firstCertificate(
  router: Router,
  { probes }: BackendEntry,
): { from: number; to: number } | undefined {
  const seen = [...probes].flatMap((key) => {
    const { certificateStart: from = 0, certificateExpiry: to } = router.health.status(key) ?? {};
    return to === undefined ? [] : { from, to };
  });
  return seen.sort((a, b) => a.to - b.to)[0];
}
