import { zoneOf } from "../../address/zone.ts";
import type { Listener } from "../../model/config.ts";
import { quote } from "../../model/problem.ts";
import { type RouteKeys, routeSchema } from "../../model/schema/route.ts";
import { findQuicConflictKey } from "../../routing/dial-refusal.ts";
import type { Scope } from "./scope.ts";

const HTTP_ONLY_KEYS = Object.entries(routeSchema.keys).flatMap(([name, key]) =>
  "httpOnly" in key ? (name as keyof RouteKeys) : [],
);

/** Checks that the way in which a route forwards suits its backends and its listeners. */
export function checkForwarding(keys: RouteKeys, served: readonly Listener[], scope: Scope): void {
  const { via, to = [] } = keys;
  const hasUnix = to.some(({ kind }) => kind === "unix");
  if (via && hasUnix)
    scope.at("via").error("a proxy cannot reach a unix socket", "Remove via, or give a host and port.");
  if (via && to.some((backend) => backend.kind === "ip" && zoneOf(backend.ip) !== undefined))
    scope.at("via").error("a proxy cannot be told a zone of this machine", "Remove via, or the %zone.");
  if (via && keys.source === "client")
    scope.at("source").error("a proxy hides the client's address", "Remove via, or source.");
  if (via && keys.health) scope.at("health").warn("backends behind a proxy are not probed", "Remove health.");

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
