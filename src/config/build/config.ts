import type { AddressRange } from "../../address/range.ts";
import type { Config, Listener, ResolverSettings, Route } from "../../model/config.ts";
import { DEFAULT_TIMEOUTS } from "../../model/defaults.ts";
import { quote } from "../../model/problem.ts";
import { nameRoutes } from "../route-names.ts";
import { describeShadow, findShadows } from "../shadows.ts";
import type { ValidKeys } from "../validate/validate.ts";
import { buildLimits } from "./limits.ts";
import { buildListeners } from "./listeners.ts";
import { buildLog } from "./log.ts";
import { buildRoute } from "./route.ts";
import type { Scope } from "./scope.ts";
import { buildDns, buildStats } from "./services.ts";

/** Fills in defaults and checks what involves several keys. The result is of no use after an error. */
export function buildConfig(keys: ValidKeys, lineOfRoute: (index: number) => number, scope: Scope): Config {
  const listeners = buildListeners(keys.listeners, keys.log ?? {}, scope.at("listeners"));
  const scopes = new Map<Route, Scope>();
  for (const [index, routeKeys] of (keys.routes ?? []).entries()) {
    const place = scope.at("routes", index);
    const route = routeKeys && buildRoute(routeKeys, lineOfRoute(index), listeners, place);
    if (route) scopes.set(route, place);
  }
  const routes = [...scopes.keys()];
  checkNames(scopes);
  nameRoutes(routes, listeners.valid);
  checkShadows(scopes);
  checkRedirects(routes, listeners.valid, scope);

  return {
    listeners: listeners.valid.map((listener) => withDenied(listener, keys.deny ?? [])),
    deny: keys.deny,
    implicitListeners: keys.listeners === undefined,
    routes,
    timeouts: { ...DEFAULT_TIMEOUTS, ...keys.timeouts },
    log: buildLog(keys.log ?? {}, scope),
    resolver: buildResolver(keys.resolver ?? {}),
    limits: buildLimits(keys.limits ?? {}, scope.at("limits")),
    namesAsSent: keys.names_as_sent ?? false,
    batching: keys.batching ?? true,
    stats: keys.stats && buildStats(keys.stats, listeners.valid, scope.at("stats")),
    dns: keys.dns && buildDns(keys.dns, listeners.valid, scope.at("dns")),
    workers: keys.workers,
    user: keys.user,
    group: keys.group,
  };
}

function withDenied(listener: Listener, ranges: AddressRange[]): Listener {
  const { allow = [], deny = [] } = listener.access ?? {};
  return ranges.length === 0 ? listener : { ...listener, access: { allow, deny: [...deny, ...ranges] } };
}

function buildResolver(keys: NonNullable<ValidKeys["resolver"]>): ResolverSettings {
  const { nameservers = [], search, mode = "ipv4_first" } = keys;
  return { nameservers, search, searchRequested: keys.search_requested, mode };
}

function checkNames(scopes: ReadonlyMap<Route, Scope>): void {
  const named = new Map<string, Route>();
  for (const [route, scope] of scopes) {
    const first = named.get(route.name);
    if (first)
      scope
        .at("name")
        .error(`the route on line ${first.line} is also named ${quote(route.name)}`, "Rename one of them.");
    else if (route.name !== "") named.set(route.name, route);
  }
}

function checkShadows(scopes: ReadonlyMap<Route, Scope>): void {
  for (const shadow of findShadows([...scopes.keys()])) {
    const { route } = shadow;
    scopes
      .get(route)
      ?.at(route.match.kind)
      .warn(
        describeShadow(shadow),
        "Remove or reorder them. To share traffic, list several backends under one to.",
      );
  }
}

function checkRedirects(routes: readonly Route[], listeners: readonly Listener[], scope: Scope): void {
  const defaults = routes.filter(
    ({ enabled, match, alpn }) => enabled && match.kind === "default" && !match.only && alpn.length === 0,
  );
  for (const { name, redirectPort } of listeners) {
    const route = redirectPort && defaults.find((candidate) => candidate.listeners.includes(name));
    if (route)
      scope
        .at("listeners", name, "redirect_https")
        .warn(
          `nothing is redirected, since the default route on line ${route.line} takes every unmatched request`,
          `Take ${name} out of that route's listeners, or remove redirect_https.`,
        );
  }
}
