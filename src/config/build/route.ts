import type { HealthCheck, Listener, Match, Route } from "../../model/config.ts";
import { DEFAULT_HEALTH } from "../../model/defaults.ts";
import { quote, suggest } from "../../model/problem.ts";
import type { HealthKeys, RouteKeys } from "../../model/schema/file.ts";
import { buildBackends } from "./backends.ts";
import { checkForwarding } from "./forwarding.ts";
import type { Listeners } from "./listeners.ts";
import { buildMatch } from "./match.ts";
import { buildAccess, type Scope } from "./scope.ts";

const WILDCARD_PROBE_LABEL = "health-check";

/** Undefined if what the route matches is in doubt. A name that the file does not give is left empty. */
export function buildRoute(
  keys: RouteKeys,
  line: number,
  listeners: Listeners,
  scope: Scope,
): Route | undefined {
  const chosen = chooseListeners(keys.listeners, listeners, scope.at("listeners"));
  // Every QUIC client speaks TLS.
  const served =
    keys.default === "not_tls" && !keys.listeners
      ? chosen.filter(({ protocol }) => protocol !== "quic")
      : chosen;
  const match = buildMatch(keys, served, scope);
  const backends = buildBackends(keys, served, listeners.valid, scope);
  checkForwarding(keys, served, scope);
  if (!match) return undefined;
  const { action = "forward" } = keys;
  return {
    name: keys.name ?? "",
    line,
    enabled: keys.enabled ?? true,
    match,
    alpn: [...new Set(keys.alpn)],
    listeners: served.map(({ name }) => name),
    action,
    backends,
    balance: keys.balance ?? "round_robin",
    proxyProtocol: keys.proxy_protocol,
    source: keys.source,
    via: keys.via,
    bandwidth: keys.bandwidth,
    forwardedFor: keys.forwarded_for === true ? "replace" : keys.forwarded_for || undefined,
    requestedPort: keys.requested_port,
    defaultIfUnresolved: keys.default_if_unresolved,
    health: action === "forward" ? buildHealth(keys.health, match) : undefined,
    access: buildAccess(keys, scope),
    allowDestinations: keys.allow_destinations ?? [],
  };
}

function chooseListeners(
  names: string[] | undefined,
  { byName, valid, usual }: Listeners,
  scope: Scope,
): Listener[] {
  if (!names) {
    const [example] = valid;
    if (usual.length === 0 && example && valid.length === byName.size) {
      scope.error(
        "this route names no listener, and there is no tls listener for it to use",
        `Add listeners: [${example.name}] to it.`,
      );
    }
    return usual;
  }
  if (names.length === 0)
    scope.error("listeners is an empty list", "Name one, or remove it to use every tls listener.");
  const chosen = new Set<Listener>();
  for (const [index, written] of names.entries()) {
    const name = byName.has(written)
      ? written
      : [...byName.keys()].find((known) => known.toLowerCase() === written.toLowerCase());
    if (name === undefined)
      scope
        .at(index)
        .error(`there is no listener named ${quote(written)}`, suggest(written, [...byName.keys()]));
    const listener = byName.get(name ?? written);
    if (listener) chosen.add(listener);
  }
  return [...chosen];
}

function buildHealth(keys: RouteKeys["health"], match: Match): HealthCheck | undefined {
  if (keys === undefined) return { ...DEFAULT_HEALTH, implicit: true };
  if (keys === false) return undefined;
  const { path, scheme, host, ...probe }: HealthKeys = keys === true ? {} : keys;
  const check = { ...DEFAULT_HEALTH, ...probe };
  if (!path && !scheme && !host) return check;
  return { ...check, request: { path: path ?? "/", scheme, host: host ?? probeHost(match) } };
}

function probeHost(match: Match): string {
  const hosts = match.kind === "host" ? match.hosts : [];
  return (
    hosts.find((host) => !host.startsWith("*")) ?? hosts[0]?.replace("*", WILDCARD_PROBE_LABEL) ?? "localhost"
  );
}
