import { isLocalIp } from "../../address/local-ips.ts";
import type { SocketAddress } from "../../address/socket-address.ts";
import { zoneOf } from "../../address/zone.ts";
import type { Backend, Listener } from "../../model/config.ts";
import { quote } from "../../model/problem.ts";
import { type RouteKeys, routeSchema } from "../../model/schema/route.ts";
import { MAX_PORT } from "../../model/values/address.ts";
import { highestCapture } from "../../model/values/backend.ts";
import { type Destination, destinationOf, formatBackend } from "../../routing/destination.ts";
import { findQuicConflictKey, isReachableFrom } from "../../routing/dial-refusal.ts";
import { findLoop } from "../../routing/loop-guard.ts";
import type { Scope } from "./scope.ts";

const HTTP_ONLY_KEYS = Object.entries(routeSchema.keys).flatMap(([name, key]) =>
  "httpOnly" in key ? (name as keyof RouteKeys) : [],
);

/** `served` holds the route's listeners, and `all` the router's. */
export function buildBackends(
  keys: RouteKeys,
  served: readonly Listener[],
  all: readonly Listener[],
  scope: Scope,
): Backend[] {
  const { to = [], action = routeSchema.defaults.action } = keys;
  if (action !== "forward") {
    if (to.length > 0) scope.at("to").warn(`to has no effect with action: ${action}`, "Remove one of them.");
    return [];
  }
  if (to.length === 0)
    scope.at("to").error("this route has no backend", "Add to: with an address, or action: block.");
  if (keys.allow_destinations?.length && to.every(({ kind }) => kind !== "template")) {
    const fix = "Remove it. To choose clients, use allow.";
    scope.at("allow_destinations").warn("allow_destinations applies only where to holds * or $1", fix);
  }
  return to.map((written, index) => {
    const itemScope = scope.at("to", index);
    const backend = written.kind === "unix" ? itemScope.resolveUnix(written) : written;
    const isDirect = !keys.via && written.site === undefined;
    if (backend.kind === "template") checkTemplate(backend.template, keys, served, itemScope);
    else if (keys.enabled !== false && isDirect) checkLoop(backend, served, all, itemScope);
    if (isDirect && backend.kind === "ip" && !isReachableFrom(keys.source, backend.ip)) {
      const message = `${backend.ip} cannot be reached from source ${keys.source}`;
      itemScope.error(message, "Make both IPv4 or both IPv6.");
    }
    return backend;
  });
}

function checkTemplate(template: string, keys: RouteKeys, served: readonly Listener[], scope: Scope): void {
  const needed = highestCapture(template);
  const patterns = keys.regex ?? keys.glob;
  const tooFewCaptures = patterns?.find(({ captureCount }) => captureCount < needed);
  if (needed > 0 && !patterns)
    scope.error(
      `$${needed} needs a regex or glob to capture it`,
      "Match with one of those, or use * for the whole name.",
    );
  else if (tooFewCaptures)
    scope.error(
      `${quote(tooFewCaptures.source)} does not capture $${needed}`,
      "Each ( ) of a regex and each * of a glob is one capture.",
    );
  else if (served.some(({ protocol }) => protocol === "tcp"))
    scope.error("a tcp listener reads no name for * to stand for", "Give an address.");
}

function checkLoop(
  backend: Backend,
  served: readonly Listener[],
  all: readonly Listener[],
  scope: Scope,
): void {
  // Ruling out most listeners at once, whatever the port, saves comparing each served listener with all of them.
  const addresses = knownAddresses(
    backend.kind === "unix"
      ? backend
      : { ...backend, port: backend.port ?? 1, lastPort: backend.port ?? MAX_PORT },
  );
  const candidates = all.filter((listener) =>
    addresses.some((address) => findLoop([listener], address, isLocalIp, listener.protocol === "quic")),
  );
  if (candidates.length === 0) return;
  for (const listener of served) {
    for (const address of knownAddresses(destinationOf(backend, listener))) {
      const reached = findLoop(candidates, address, isLocalIp, listener.protocol === "quic");
      if (!reached) continue;
      scope.loopError(
        `${quote(formatBackend(backend))} leads back to this router's listener ${quote(reached.name)}`,
        "Give the address and port that the backend itself listens on.",
      );
      return;
    }
  }
}

/** Returns the addresses of a destination, as far as they are known without asking DNS. */
function knownAddresses(destination: Destination): SocketAddress[] {
  if (destination.kind === "ip" || destination.kind === "unix") return [destination];
  if (destination.kind !== "hostname" || !/^localhost\.?$/.test(destination.hostname)) return [];
  const { port, lastPort } = destination;
  return ["127.0.0.1", "::1"].map((ip) => ({ kind: "ip", ip, port, lastPort }));
}

/** Checks that the way in which a route forwards suits its backends and its listeners. */
export function checkForwarding(keys: RouteKeys, served: readonly Listener[], scope: Scope): void {
  const { to = [] } = keys;
  const hasUnix = to.some(({ kind }) => kind === "unix");
  checkVia(keys, scope);
  for (const key of HTTP_ONLY_KEYS) {
    if (keys[key] && served.length > 0 && !served.some(({ protocol }) => protocol === "http"))
      scope.at(key).warn(`${key} applies only on http listeners`, "Add one to listeners, or remove it.");
  }

  const quic = served.find(({ protocol }) => protocol === "quic");
  if (!quic || !keys.listeners) return;
  const fix = `Take ${quic.name} out of this route's listeners.`;
  const allUnix = hasUnix && to.every(({ kind }) => kind === "unix");
  const key = findQuicConflictKey({ ...keys, proxyProtocol: keys.proxy_protocol }) ?? (allUnix && "to");
  const listener = `listener ${quote(quic.name)}`;
  if (key) {
    const message = `QUIC cannot follow this ${key}, so ${listener} refuses these names and clients fall back to TCP`;
    scope.at(key).warn(message, fix);
  } else if (hasUnix)
    scope.at("to").warn(`QUIC cannot reach a unix socket, so ${listener} uses only the other backends`, fix);
}

/** Checks what a proxy or a site cannot do. */
function checkVia({ via, to = [], source, health }: RouteKeys, scope: Scope): void {
  const atSites = to.filter(({ site }) => site !== undefined);
  const indirect = via ? to : atSites;
  if (indirect.length === 0) return;
  const isProxy = via !== undefined && !Array.isArray(via);
  const [hop, place] = [isProxy ? "a proxy" : "a site", scope.at(via ? "via" : "to")];
  if (via && atSites.length > 0)
    place.error("this route has both via and a backend with a site of its own", "Keep one of them.");
  if (via && to.some(({ kind }) => kind === "unix"))
    place.error(`${hop} cannot reach a unix socket`, "Remove via, or give a host and port.");
  if (indirect.some((backend) => backend.kind === "ip" && zoneOf(backend.ip) !== undefined))
    place.error(`${hop} cannot be told a zone of this machine`, "Remove via, or the %zone.");
  if (isProxy && source === "client")
    scope.at("source").error("a proxy hides the client's address", "Remove via, or source.");
  if (!isProxy && source && indirect.length === to.length)
    scope
      .at("source")
      .error(
        "a site dials from its own address",
        "Remove source. To pass the client on, use proxy_protocol.",
      );
  if (isProxy && health) scope.at("health").warn("backends behind a proxy are not probed", "Remove health.");
}
