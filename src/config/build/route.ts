import type { HealthCheck, Listener, Match, Route } from "../../model/config.ts";
import { DEFAULT_HEALTH } from "../../model/defaults.ts";
import { quote, suggestChoice } from "../../model/problem.ts";
import { healthSchema } from "../../model/schema/health.ts";
import { type RouteKeys, routeSchema } from "../../model/schema/route.ts";
import { buildAccess } from "./access.ts";
import { buildBackends } from "./backends.ts";
import { checkForwarding } from "./forwarding.ts";
import type { ListenerIndex } from "./listeners.ts";
import { buildMatch } from "./match.ts";
import type { Scope } from "./scope.ts";

/** Replaces the `*` when a wildcard host has to name a probe. */
const WILDCARD_PROBE_LABEL = "health-check";
/** All routes without a `health` key share this. */
const IMPLICIT_HEALTH: HealthCheck = { ...DEFAULT_HEALTH, implicit: true };

/**
 * Builds a route, or returns undefined if what it matches has an error. If the file does not name the route, its
 * name is left empty for `nameRoutes`.
 */
export function buildRoute(
  keys: RouteKeys,
  line: number,
  listeners: ListenerIndex,
  scope: Scope,
): Route | undefined {
  const chosen = chooseListeners(keys.listeners, listeners, scope.at("listeners"));
  // Every QUIC client speaks TLS, so a not_tls route does not serve quic listeners unless it names them.
  const served =
    keys.default === "not_tls" && !keys.listeners
      ? chosen.filter(({ protocol }) => protocol !== "quic")
      : chosen;
  const match = buildMatch(keys, served, scope);
  const backends = buildBackends(keys, served, listeners.valid, scope);
  checkForwarding(keys, served, scope);
  if (!match) return undefined;
  const settings = routeSchema.toSettings(keys);
  return {
    ...settings,
    name: keys.name ?? "",
    line,
    match,
    listeners: served === listeners.implied ? listeners.impliedNames : served.map(({ name }) => name),
    backends,
    forwardedFor: keys.forwarded_for === true ? "replace" : keys.forwarded_for || undefined,
    health: settings.action === "forward" ? buildHealth(keys.health, match) : undefined,
    access: buildAccess(keys, scope),
  };
}

function chooseListeners(
  names: string[] | undefined,
  { byName, valid, implied }: ListenerIndex,
  scope: Scope,
): Listener[] {
  if (!names) {
    const [example] = valid;
    if (implied.length === 0 && example && valid.length === byName.size) {
      scope.error(
        "this route names no listener, and there is no tls listener for it to use",
        `Add listeners: [${example.name}] to it.`,
      );
    }
    return implied;
  }
  if (names.length === 0)
    scope.error("listeners is an empty list", "Name one, or remove it to use every tls listener.");
  const chosen = new Set<Listener>();
  for (const [index, written] of names.entries()) {
    const known = byName.has(written) ? [written] : [...byName.keys()];
    const name = known.find((candidate) => candidate.toLowerCase() === written.toLowerCase());
    if (!name)
      scope.at(index).error(`there is no listener named ${quote(written)}`, suggestChoice(written, known));
    const listener = byName.get(name ?? written);
    if (listener) chosen.add(listener);
  }
  return [...chosen];
}

function buildHealth(keys: RouteKeys["health"], match: Match): HealthCheck | undefined {
  if (keys === false) return undefined;
  if (keys === undefined) return IMPLICIT_HEALTH;
  if (keys === true) return DEFAULT_HEALTH;
  const check = healthSchema.toSettings(keys);
  const { path, scheme, host } = keys;
  if (!path && !scheme && !host) return check;
  return { ...check, request: { path: path ?? "/", scheme, host: host ?? probeHost(match) } };
}

function probeHost(match: Match): string {
  const hosts = match.kind === "host" ? match.hosts : [];
  return (
    hosts.find((host) => !host.startsWith("*")) ?? hosts[0]?.replace("*", WILDCARD_PROBE_LABEL) ?? "localhost"
  );
}
