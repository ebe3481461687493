import { isIpv6 } from "../../address/ip.ts";
import { eachPort, formatAddress, sharePort } from "../../address/socket-address.ts";
import type { Listener } from "../../model/config.ts";
import { implicitListener } from "../../model/defaults.ts";
import { quote } from "../../model/problem.ts";
import type { ListenerKeys } from "../../model/schema/file.ts";
import type { ValidKeys } from "../validate/validate.ts";
import { buildAccessLog, type LogKeys } from "./log.ts";
import { buildAccess, type Scope } from "./scope.ts";

const MAX_LISTENERS = 1024;
/** Each port of a range takes a socket. */
const MAX_PORTS = 16_384;
const NAME = /^[\p{L}\p{N}_][\p{L}\p{N}_.-]{0,63}$/u;

export interface Listeners {
  /** Undefined for one that has an error. */
  byName: Map<string, Listener | undefined>;
  valid: Listener[];
  /** Those of a route that names none. */
  usual: Listener[];
}

export function buildListeners(written: ValidKeys["listeners"], log: LogKeys, scope: Scope): Listeners {
  const byName = new Map<string, Listener | undefined>();
  const valid: Listener[] = [];
  const entries = Object.entries(written ?? {});
  if (!written) {
    const listener = implicitListener();
    byName.set(listener.name, listener);
    valid.push(listener);
  } else if (entries.length === 0)
    scope.error("there are no listeners", "Add one, or remove listeners to use port 443.");
  else if (entries.length > MAX_LISTENERS)
    scope.error(`there are over ${MAX_LISTENERS} listeners`, "Spread them over several routers.");

  for (const [name, keys] of entries.slice(0, MAX_LISTENERS)) {
    const listener =
      keys && buildListener(name, "kind" in keys ? { listen: keys } : keys, log, scope.at(name));
    byName.set(name, listener);
    if (!listener) continue;
    const rival = valid.find(
      (other) =>
        (other.protocol === "quic") === (listener.protocol === "quic") &&
        overlap(listener, other) &&
        !canShare(listener, other),
    );
    if (rival) {
      scope
        .at(name, "listen")
        .error(
          `listener ${quote(name)} overlaps ${quote(rival.name)} on ${formatAddress(listener.address)}`,
          "Give one another port or IP. A bare port takes every address, IPv4 too unless ipv6_only is set.",
        );
    }
    valid.push(listener);
  }
  if (valid.reduce((ports, { address }) => ports + eachPort(address).length, 0) > MAX_PORTS)
    scope.error(`the listeners have over ${MAX_PORTS} ports in all`, "Narrow their ranges.");
  return { ...groupListeners(valid), byName };
}

export function groupListeners(valid: Listener[]): Listeners {
  return {
    byName: new Map(valid.map((listener) => [listener.name, listener])),
    valid,
    usual: valid.filter(({ protocol }) => protocol === "tls" || protocol === "quic"),
  };
}

function buildListener(name: string, keys: ListenerKeys, log: LogKeys, scope: Scope): Listener | undefined {
  const { listen, protocol = "tls" } = keys;
  if (!NAME.test(name))
    scope.error(`${quote(name)} cannot name a listener`, "Use up to 64 letters, digits, dots, - and _.");
  if (!listen) {
    scope.error(`listener ${quote(name)} has no address`, "Add listen: with a port, such as listen: 443.");
    return undefined;
  }
  if (listen.kind === "ip" && listen.lastPort !== undefined && protocol !== "tcp")
    scope
      .at("listen")
      .error("only a tcp listener takes a range of ports", "Add protocol: tcp, or give one port.");
  if (keys.redirect_https !== undefined && protocol !== "http")
    scope
      .at("redirect_https")
      .error("only an http listener can redirect", "Add protocol: http, or remove redirect_https.");
  if (keys.ipv6_only && (listen.kind === "unix" || !isIpv6(listen.ip)))
    scope
      .at("ipv6_only")
      .error("ipv6_only needs an IPv6 address or a bare port", "Remove it, or change listen.");
  if (keys.reuse_port && listen.kind === "unix")
    scope.at("reuse_port").error("a unix socket has no port to share", "Remove reuse_port.");
  if (protocol === "quic" && listen.kind === "unix")
    scope.at("listen").error("QUIC needs a UDP port", "Write a port, or ip:port.");
  if (protocol === "quic" && keys.accept_proxy)
    scope.at("accept_proxy").error("QUIC carries no PROXY header", "Remove accept_proxy.");
  return {
    name,
    address: listen.kind === "unix" ? scope.at("listen").resolveUnix(listen) : listen,
    protocol,
    ipv6Only: keys.ipv6_only ?? false,
    reusePort: keys.reuse_port ?? false,
    acceptProxy: keys.accept_proxy ?? [],
    redirectPort: keys.redirect_https,
    access: buildAccess(keys, scope),
    accessLog: keys.access_log === undefined ? undefined : buildAccessLog(keys.access_log, log, scope),
    dumpRequests: keys.dump_requests,
    routeUnreadable: keys.route_unreadable,
  };
}

/** With reuse_port on both, the kernel binds a port on one IP and on every IP, and prefers the narrower. */
function canShare(a: Listener, b: Listener): boolean {
  return a.reusePort && b.reusePort && a.protocol !== "quic" && covers(a, b) !== covers(b, a);
}

/** Whether their addresses meet, whatever their protocols. */
export function overlap(a: Listener, b: Listener): boolean {
  return covers(a, b) || covers(b, a);
}

function covers({ address, ipv6Only }: Listener, { address: other }: Listener): boolean {
  if (address.kind === "unix") return other.kind === "unix" && other.path === address.path;
  if (other.kind === "unix" || !sharePort(address, other)) return false;
  if (address.ip === "::") return isIpv6(other.ip) || !ipv6Only;
  return address.ip === other.ip || (address.ip === "0.0.0.0" && !isIpv6(other.ip));
}
