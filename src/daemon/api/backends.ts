import type { BackendRow, BackendSort, BackendState } from "../../control/messages.ts";
import type { Listing } from "../../control/page.ts";
import { classifyCertificate } from "../../health/certificate-status.ts";
import type { HealthStatus } from "../../health/status.ts";
import { ACTIVE, DRAINED_FLAG } from "../../telemetry/traffic/counters.ts";
import type { BackendEntry } from "../router/catalog.ts";
import type { Router } from "../router/router.ts";
import { SORT_RATE_SECONDS, trafficOf } from "./traffic.ts";

const WORST_FIRST: BackendState[] = ["down", "drained", "unknown", "up", "unchecked"];

/** `probes` holds all of the backend's probes, or only one route's. */
type ProbedBackend = Pick<BackendEntry, "site" | "slot"> & { probes: Iterable<string> };

/** Returns the worst state that the probes report. */
export function backendState(router: Router, backend: ProbedBackend): BackendState {
  if (router.counterStore.total(backend.slot, DRAINED_FLAG) > 0) return "drained";
  return worstStatus(router, backend)?.state ?? "unchecked";
}

export function backendListing(router: Router): Listing<BackendEntry, BackendSort, BackendRow> {
  const state = (entry: BackendEntry): BackendState => backendState(router, entry);
  return {
    key: ({ address }) => address,
    text: (entry) => `${entry.address} ${entry.routes.join(" ")} ${state(entry)}`,
    orders: {
      address: ({ address }) => address,
      state: (entry) => WORST_FIRST.indexOf(state(entry)),
      active: ({ slot }) => router.counterStore.total(slot, ACTIVE),
      rate: ({ slot }) => router.rateMeter.byteRate(slot, SORT_RATE_SECONDS),
      latency: (entry) => worstStatus(router, entry)?.latency ?? -1,
      expiry: ({ probes }) => earliestCertificate(router, probes)?.to ?? Number.POSITIVE_INFINITY,
    },
    row: (entry) => backendRow(router, entry),
  };
}

export function backendRow(router: Router, entry: BackendEntry): BackendRow {
  const status = worstStatus(router, entry);
  const certificate = earliestCertificate(router, entry.probes);
  return {
    key: entry.address,
    routes: entry.routes,
    state: backendState(router, entry),
    since: router.drainedSince.get(entry.address) ?? status?.since ?? null,
    latency_ms: status?.latency ?? null,
    last_error: status?.lastError ?? null,
    certificate_expires_at: certificate?.to ?? null,
    certificate_state: certificate ? classifyCertificate(certificate.from, certificate.to, Date.now()) : null,
    ...trafficOf(router, entry.slot),
  };
}

/** A backend is down as soon as its site is away, whether or not it has a probe that has noticed. */
function worstStatus(router: Router, { site, probes }: ProbedBackend): HealthStatus | undefined {
  const link = site === undefined ? undefined : router.links.sites.find(site)?.status;
  if (link?.state === "down")
    return { state: "down", since: link.since, streak: 0, lastError: `site ${site} is away: ${link.reason}` };

  let worst: HealthStatus | undefined;
  for (const key of probes) {
    const status = router.healthMonitor.status(key);
    // A passive check knows nothing until a client has come.
    if (status?.state === "unknown" && router.catalog.probes.get(key)?.passive) continue;
    if (status && (!worst || WORST_FIRST.indexOf(status.state) < WORST_FIRST.indexOf(worst.state)))
      worst = status;
  }
  return worst;
}

function earliestCertificate(router: Router, probes: Set<string>): { from: number; to: number } | undefined {
  const seen = [...probes].flatMap((key) => {
    const { certificateStart: from = 0, certificateExpiry: to } = router.healthMonitor.status(key) ?? {};
    return to === undefined ? [] : { from, to };
  });
  return seen.sort((a, b) => a.to - b.to)[0];
}
