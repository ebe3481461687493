import type { AddressRange } from "../../address/range.ts";
import type { Config, Limits, Listener, Route } from "../../model/config.ts";
import { ROUTER_KEY_FILE } from "../../model/constants.ts";
import { quote } from "../../model/problem.ts";
import {
  type FileKeys,
  fileSchema,
  limitsSchema,
  resolverSchema,
  timeoutsSchema,
} from "../../model/schema/file.ts";
import { nameRoutes } from "../route-names.ts";
import { describeShadow, findShadows } from "../shadows.ts";
import { buildListeners, type ListenerIndex } from "./listeners.ts";
import { buildLog } from "./log.ts";
import { buildRoute } from "./route.ts";
import type { Scope } from "./scope.ts";
import { buildDns, buildStats } from "./services.ts";
import { buildJoinedRouters, buildSites, checkSitesOfRoute } from "./sites.ts";

/** Builds the model, and checks the rules that involve several keys. After an error, the result must not be used. */
export function buildConfig(keys: FileKeys, lineOfRoute: (index: number) => number, scope: Scope): Config {
  const listeners = buildListeners(keys.listeners, keys.log ?? {}, scope.at("listeners"));
  // A site needs no listener, since it only dials out.
  if (keys.listeners?.size === 0 && !keys.routers?.size)
    scope.at("listeners").error("there are no listeners", "Add one, or remove listeners to use port 443.");
  const routes = buildRoutes(keys, lineOfRoute, listeners, scope.at("routes"));
  checkRedirects(routes, listeners.valid, scope);
  return {
    ...fileSchema.toSettings(keys),
    listeners: listeners.valid.map((listener) => withDenied(listener, keys.deny ?? [])),
    implicitListeners: keys.listeners === undefined,
    routes,
    sites: buildSites(keys.sites, listeners.valid, scope.at("sites")),
    routerKeyFile: keys.sites?.size ? scope.resolvePath(ROUTER_KEY_FILE) : undefined,
    routers: buildJoinedRouters(keys.routers, scope.at("routers")),
    timeouts: timeoutsSchema.toSettings(keys.timeouts),
    log: buildLog(keys.log ?? {}, scope),
    resolver: resolverSchema.toSettings(keys.resolver ?? {}),
    limits: buildLimits(keys.limits ?? {}, scope.at("limits")),
    stats: keys.stats && buildStats(keys.stats, listeners.valid, scope.at("stats")),
    dns: keys.dns && buildDns(keys.dns, listeners.valid, scope.at("dns")),
  };
}

function buildRoutes(
  { routes: written = [], sites }: FileKeys,
  lineOfRoute: (index: number) => number,
  listeners: ListenerIndex,
  scope: Scope,
): Route[] {
  const siteNames = Array.from(sites?.keys() ?? [], (name) => name.toLowerCase());
  const indexes = new Map<Route, number>();
  const named = new Map<string, Route>();
  for (const [index, keys] of written.entries()) {
    const route = keys && buildRoute(keys, lineOfRoute(index), listeners, scope.at(index));
    if (!route) continue;
    indexes.set(route, index);
    checkSitesOfRoute(route, siteNames, listeners.valid, scope.at(index));
    const first = named.get(route.name);
    if (first) {
      const message = `the route on line ${first.line} is also named ${quote(route.name)}`;
      scope.at(index, "name").error(message, "Rename one of them.");
    } else if (route.name !== "") named.set(route.name, route);
  }

  const routes = [...indexes.keys()];
  nameRoutes(routes, listeners.valid);
  for (const shadow of findShadows(routes)) {
    const fix = "Remove or reorder them. To share traffic, list several backends under one to.";
    scope.at(indexes.get(shadow.route) as number, shadow.route.match.kind).warn(describeShadow(shadow), fix);
  }
  return routes;
}

/** Listeners without a deny list of their own share `ranges`, which may be very long. */
function withDenied(listener: Listener, ranges: AddressRange[]): Listener {
  if (ranges.length === 0) return listener;
  const { allow = [], deny = [] } = listener.access ?? {};
  return { ...listener, access: { allow, deny: deny.length === 0 ? ranges : [...deny, ...ranges] } };
}

function buildLimits(keys: NonNullable<FileKeys["limits"]>, scope: Scope): Limits {
  const names = (keys.names ?? []).flatMap(({ glob, bandwidth }, index) => {
    if (glob && bandwidth) return { globs: glob, bandwidth };
    const fix = 'Write { glob: "*.example.com", bandwidth: 1MB }.';
    scope.at("names", index).error("this limit needs both glob and bandwidth", fix);
    return [];
  });
  return { ...limitsSchema.toSettings(keys), names };
}

function checkRedirects(routes: readonly Route[], listeners: readonly Listener[], scope: Scope): void {
  const defaults = routes.filter(
    ({ enabled, match, alpn }) => enabled && match.kind === "default" && !match.only && alpn.length === 0,
  );
  for (const { name, redirectPort } of listeners) {
    const route = redirectPort && defaults.find((candidate) => candidate.listeners.includes(name));
    if (!route) continue;
    const message = `nothing is redirected, since the default route on line ${route.line} takes every unmatched request`;
    const fix = `Take ${name} out of that route's listeners, or remove redirect_https.`;
    scope.at("listeners", name, "redirect_https").warn(message, fix);
  }
}
