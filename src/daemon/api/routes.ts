import type { MethodResult, RouteDetail, RouteRow, RouteSort } from "../../control/messages.ts";
import { type Listing, withTieBreak } from "../../control/page.ts";
import { runProbe } from "../../health/probe.ts";
import { type ProbePlan, planProbe } from "../../health/probe-plan.ts";
import type { Listener, Route } from "../../model/config.ts";
import { DEFAULT_HEALTH } from "../../model/defaults.ts";
import { describeMatch } from "../../routing/describe-match.ts";
import { describeVia, destinationOf, formatBackend, listBackendsOf } from "../../routing/destination.ts";
import { ACTIVE, BLOCKED, CONNECTIONS, FAILURES, REFUSED } from "../../telemetry/traffic/counters.ts";
import { UserError } from "../../text/user-error.ts";
import type { BackendEntry, RouteEntry } from "../router/catalog.ts";
import type { Router } from "../router/router.ts";
import { backendRow, backendState } from "./backends.ts";
import { SORT_RATE_SECONDS, trafficOf } from "./traffic.ts";

const SPARK_SECONDS = 30;
const DETAIL_SECONDS = 60;
const MAX_TRIED_BACKENDS = 32;

export function routeListing(router: Router): Listing<RouteEntry, RouteSort, RouteRow> {
  const { counterStore, rateMeter } = router;
  const total = counterStore.total.bind(counterStore);
  return {
    key: ({ route }) => route.name,
    text: ({ route }) =>
      [
        route.name,
        describeMatch(route.match),
        ...listBackendsOf(route).map(formatBackend),
        ...route.listeners,
      ].join(" "),
    orders: {
      order: ({ position }) => position,
      name: ({ route }) => route.name,
      hits: ({ slot }) => total(slot, CONNECTIONS),
      active: ({ slot }) => total(slot, ACTIVE),
      rate: ({ slot }) =>
        withTieBreak(Math.ceil(rateMeter.byteRate(slot, SORT_RATE_SECONDS)), total(slot, CONNECTIONS)),
      errors: ({ slot }) => total(slot, FAILURES) + total(slot, REFUSED) - total(slot, BLOCKED),
      blocked: ({ slot }) => total(slot, BLOCKED),
    },
    row: (entry) => routeRow(router, entry),
  };
}

export function findRoute(router: Router, name: string): RouteEntry {
  const entry = router.catalog.routes.find(({ route }) => route.name === name);
  if (!entry) throw new UserError(`there is no route ${name}`);
  return entry;
}

export function routeDetail(router: Router, name: string): RouteDetail {
  const entry = findRoute(router, name);
  const addresses = new Set(entry.backends.flat().map(({ address }) => address));
  return {
    route: routeRow(router, entry),
    balance: entry.route.balance,
    backends: [...addresses].map((address) =>
      backendRow(router, router.catalog.backends.get(address) as BackendEntry),
    ),
    history: router.rateMeter.history(entry.slot, DETAIL_SECONDS),
    failures: router.recentSamples.failuresOf(name),
  };
}

export function routeRow(router: Router, entry: RouteEntry, sparkSeconds = SPARK_SECONDS): RouteRow {
  const { name, line, enabled, match, alpn, listeners, action, backends, bandwidth } = entry.route;
  const { up, down } = router.rateMeter.history(entry.slot, sparkSeconds);
  const spark = up.map((bytes, second) => bytes + (down[second] as number));
  return {
    key: name,
    line: line ?? null,
    enabled,
    match,
    alpn,
    listeners,
    action,
    to: backends.map(formatBackend),
    via: describeVia(entry.route),
    bandwidth: bandwidth ?? null,
    health: healthOf(router, entry),
    spark: spark.some((bytes) => bytes > 0) ? spark : [],
    ...trafficOf(router, entry.slot),
  };
}

function healthOf(router: Router, { backends }: RouteEntry): RouteRow["health"] {
  const states = backends
    .flat()
    .map(({ destination: { site }, slot, probe }) =>
      backendState(router, { site, slot, probes: probe ? [probe] : [] }),
    );
  const unusable = states.filter((state) => state === "down" || state === "drained").length;
  if (unusable > 0) return unusable === states.length ? "down" : "degraded";
  return states.includes("up") ? "up" : states.includes("unknown") ? "unknown" : "unchecked";
}

/** Probes each backend once, as the route's own check would, or else by connecting. */
export async function tryRoute(router: Router, route: Route | undefined): Promise<MethodResult<"try_route">> {
  if (!route) return [];
  const plans = new Map<string, ProbePlan>();
  const checked = { ...route, health: { ...route.health, ...DEFAULT_HEALTH, implicit: undefined } };
  for (const name of route.listeners) {
    const listener = router.config.listeners.find((candidate) => candidate.name === name) as Listener;
    for (const backend of listBackendsOf(route)) {
      const destination = destinationOf(backend, listener);
      const plan = planProbe(checked, listener, destination);
      if (plan && plans.size < MAX_TRIED_BACKENDS) plans.set(formatBackend(destination), plan);
    }
  }
  return Promise.all(
    Array.from(plans, async ([backend, plan]) => {
      const result = await runProbe(plan, router.probeDependencies);
      return { backend, error: result.outcome === "failed" ? result.error : null };
    }),
  );
}
