import type { HealthCheck, Listener, Match, Route } from "../../model/config.ts";
import { DEFAULT_HEALTH } from "../../model/defaults.ts";
import { quote, suggestChoice } from "../../model/problem.ts";
import { healthSchema } from "../../model/schema/health.ts";
import { MATCH_KEYS, type RouteKeys, routeSchema } from "../../model/schema/route.ts";
import { buildBackends, checkForwarding } from "./backends.ts";
import type { ListenerIndex } from "./listeners.ts";
import { buildAccess } from "./listeners.ts";
import type { Scope } from "./scope.ts";

/** Replaces the `*` when a wildcard host has to name a probe. */
const WILDCARD_PROBE_LABEL = "health-check";
/** All routes without a `health` key share this. */
const IMPLICIT_HEALTH: HealthCheck = { ...DEFAULT_HEALTH, implicit: true };

/** Returns undefined if the match has an error. A name that the file does not give is left empty for `nameRoutes`. */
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
    ...(Array.isArray(keys.via) ? { sites: [...new Set(keys.via)] } : { via: keys.via }),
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
    if (byName.size === 0)
      scope.error("there is no listener for this route", "Add one to listeners, such as https: 443.");
    else if (implied.length === 0 && example && valid.length === byName.size) {
      const message = "this route names no listener, and there is no tls listener for it to use";
      scope.error(message, `Add listeners: [${example.name}] to it.`);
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
  const exact = hosts.find((host) => !host.startsWith("*"));
  return exact ?? hosts[0]?.replace("*", WILDCARD_PROBE_LABEL) ?? "localhost";
}

/** Returns undefined after an error. `listeners` is empty if they have errors. */
function buildMatch(keys: RouteKeys, listeners: readonly Listener[], scope: Scope): Match | undefined {
  const [kind, second] = MATCH_KEYS.filter((key) => keys[key]);
  const tcp = listeners.find(({ protocol }) => protocol === "tcp");
  const refuse = (key: string, message: string, fix: string): undefined =>
    void scope.at(key).error(message, fix);

  if (second) {
    const fix = "Make two routes, each starting with a dash.";
    return refuse(second, `a route cannot have both ${kind} and ${second}`, fix);
  }
  const alpnKey = keys.alpn?.length ? "alpn" : undefined;
  const helloKey = kind && kind !== "default" ? kind : alpnKey;
  if (tcp && helloKey) {
    const message = `${helloKey} cannot apply on tcp listener ${quote(tcp.name)}, which reads no hello`;
    return refuse(helloKey, message, `Remove ${helloKey}, or use a tls listener.`);
  }
  if (keys.alpn?.length && listeners.length > 0 && listeners.every(({ protocol }) => protocol === "http"))
    scope
      .at("alpn")
      .warn("plain HTTP has no ALPN, so this route never matches", "Remove alpn, or use a tls listener.");

  if (kind === undefined) {
    // On tcp listeners, `default: true` is implied.
    const isImplied = keys.default !== false && listeners.every(({ protocol }) => protocol === "tcp");
    if (isImplied) return { kind: "default" };
    const fix = "Add host, regex, glob or default: true.";
    return refuse("default", "this route does not say which names it takes", fix);
  }
  if (keys.default === "not_tls") checkNotTls(keys, listeners, scope);
  if (kind === "default") return typeof keys.default === "string" ? { kind, only: keys.default } : { kind };
  if (keys[kind]?.length === 0)
    return refuse(kind, `${kind} is an empty list`, "Add one, or remove the route.");
  if (kind === "host") return { kind, hosts: keys.host ?? [] };

  const patterns = (keys[kind] ?? []).map(({ source }) => source);
  for (const [index, source] of patterns.entries()) {
    if (kind === "regex" && /[\u0080-\uffff]/.test(source)) {
      const message = "names are matched in punycode, so the non-ASCII letters of this regex never match";
      scope.at(kind, index).warn(message, "Write the xn-- form, or use host or glob, which convert it.");
    }
  }
  return { kind, patterns };
}

function checkNotTls({ alpn }: RouteKeys, listeners: readonly Listener[], scope: Scope): void {
  const unsuitable = listeners.find(({ protocol }) => protocol === "tcp" || protocol === "quic");
  if (unsuitable?.protocol === "tcp") {
    const message = `tcp listener ${quote(unsuitable.name)} reads nothing, so it cannot tell TLS from the rest`;
    scope.at("default").error(message, "Remove default, or use a tls listener.");
  } else if (unsuitable) {
    const message = `every client of quic listener ${quote(unsuitable.name)} speaks TLS`;
    scope.at("default").warn(message, `Take ${unsuitable.name} out of this route's listeners.`);
  }
  if (alpn?.length) scope.at("alpn").warn("only TLS has ALPN, so this route never matches", "Remove alpn.");
}
