import { coversIp, isIpv6 } from "../../address/ip.ts";
import { expandPortRange, formatAddress, portsOverlap } from "../../address/socket-address.ts";
import type { AccessRules, Listener } from "../../model/config.ts";
import { implicitListener } from "../../model/defaults.ts";
import { quote } from "../../model/problem.ts";
import type { FileKeys } from "../../model/schema/file.ts";
import { type ListenerKeys, listenerSchema } from "../../model/schema/listener.ts";
import { buildAccessLog, type LogKeys } from "./log.ts";
import type { Scope } from "./scope.ts";

const MAX_LISTENERS = 1024;
/** Each port of a range takes a socket. */
const MAX_PORTS = 16_384;
const NAME = /^[\p{L}\p{N}_][\p{L}\p{N}_.-]{0,63}$/u;

export interface ListenerIndex {
  /** A listener that has an error is undefined here, so that routes which name it get no further error. */
  byName: Map<string, Listener | undefined>;
  valid: Listener[];
  /** The listeners that a route serves if it names none. */
  implied: Listener[];
  /** Their names, in one array that all such routes share. */
  impliedNames: string[];
}

export function buildListeners(written: FileKeys["listeners"], log: LogKeys, scope: Scope): ListenerIndex {
  if (!written) return indexListeners([implicitListener()]);

  if (written.size > MAX_LISTENERS)
    scope.error(`there are over ${MAX_LISTENERS} listeners`, "Spread them over several routers.");

  const byName: ListenerIndex["byName"] = new Map();
  const valid: Listener[] = [];
  for (const [name, keys] of written) {
    if (byName.size === MAX_LISTENERS) break;
    const listener = keys && buildListener(name, keys, log, scope.at(name));
    byName.set(name, listener);
    if (!listener) continue;
    const other = valid.find((earlier) => conflicts(listener, earlier));
    if (other) {
      const message = `listener ${quote(name)} overlaps ${quote(other.name)} on ${formatAddress(listener.address)}`;
      const fix =
        "Give one another port or IP. A bare port takes every address, IPv4 too unless ipv6_only is set.";
      scope.at(name, "listen").error(message, fix);
    }
    valid.push(listener);
  }
  if (valid.reduce((ports, { address }) => ports + expandPortRange(address).length, 0) > MAX_PORTS)
    scope.error(`the listeners have over ${MAX_PORTS} ports in all`, "Narrow their ranges.");
  return { ...indexListeners(valid), byName };
}

export function indexListeners(valid: Listener[]): ListenerIndex {
  const byName = new Map(valid.map((listener) => [listener.name, listener]));
  const implied = valid.filter(({ protocol }) => protocol === "tls" || protocol === "quic");
  return { byName, valid, implied, impliedNames: implied.map(({ name }) => name) };
}

function buildListener(name: string, keys: ListenerKeys, log: LogKeys, scope: Scope): Listener | undefined {
  const { listen, protocol = listenerSchema.defaults.protocol } = keys;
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
  if (keys.redirect_https && protocol !== "http")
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
    ...listenerSchema.toSettings(keys),
    name,
    address: listen.kind === "unix" ? scope.at("listen").resolveUnix(listen) : listen,
    redirectPort: keys.redirect_https || undefined,
    access: buildAccess(keys, scope),
    accessLog: keys.access_log === undefined ? undefined : buildAccessLog(keys.access_log, log, scope),
  };
}

/** Returns whether the kernel would refuse to bind both listeners, or split one's clients between them. */
function conflicts(a: Listener, b: Listener): boolean {
  if ((a.protocol === "quic") !== (b.protocol === "quic")) return false;
  // With reuse_port on both, a TCP port can be bound on one IP and on every IP. The narrower gets its own clients.
  const canShare = a.reusePort && b.reusePort && a.protocol !== "quic" && covers(a, b) !== covers(b, a);
  return addressesOverlap(a, b) && !canShare;
}

export function addressesOverlap(a: Listener, b: Listener): boolean {
  return covers(a, b) || covers(b, a);
}

/** Returns whether the first listener's address includes the second's IP and one of its ports, or its path. */
function covers({ address, ipv6Only }: Listener, { address: other }: Listener): boolean {
  if (address.kind === "unix") return other.kind === "unix" && other.path === address.path;
  return other.kind === "ip" && portsOverlap(address, other) && coversIp(address.ip, other.ip, ipv6Only);
}

/** Returns undefined if the rules restrict nobody. */
export function buildAccess({ allow, deny }: Partial<AccessRules>, scope: Scope): AccessRules | undefined {
  if (allow?.length === 0)
    scope.at("allow").warn("an empty allow list admits everyone", "List the clients to admit, or remove it.");
  return allow?.length || deny?.length ? { allow: allow ?? [], deny: deny ?? [] } : undefined;
}
