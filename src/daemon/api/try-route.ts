import type { MethodResult } from "../../control/messages.ts";
import { runProbe } from "../../health/probe.ts";
import { type ProbePlan, planProbe } from "../../health/probe-plan.ts";
import type { Listener, Route } from "../../model/config.ts";
import { DEFAULT_HEALTH } from "../../model/defaults.ts";
import { destinationOf, formatBackend } from "../../routing/destination.ts";
import type { Router } from "../router/router.ts";

const MAX_TRIED = 32;

/** Probes each backend once, as the route's own check would, or else by connecting. */
export async function tryRoute(router: Router, route: Route | undefined): Promise<MethodResult<"try_route">> {
  if (!route) return [];
  const plans = new Map<string, ProbePlan>();
  const checked = { ...route, health: { ...route.health, ...DEFAULT_HEALTH, implicit: undefined } };
  for (const name of route.listeners) {
    const listener = router.config.listeners.find((candidate) => candidate.name === name) as Listener;
    for (const backend of route.backends) {
      const destination = destinationOf(backend, listener);
      const plan = planProbe(checked, listener, destination);
      if (plan && plans.size < MAX_TRIED) plans.set(formatBackend(destination), plan);
    }
  }
  return Promise.all(
    Array.from(plans, async ([backend, plan]) => {
      const result = await runProbe(plan, router.probeDependencies);
      return { backend, error: result.outcome === "failed" ? result.error : null };
    }),
  );
}
