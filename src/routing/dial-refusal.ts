// Decides whether a backend may be dialled. The router, `check`, `explain` and `doctor` all share these rules.
import { isIpv6 } from "../address/ip.ts";
import { formatAddress, type SocketAddress } from "../address/socket-address.ts";
import type { Refusal } from "../model/close-reason.ts";
import type { Listener, Route } from "../model/config.ts";
import { mayAskProxyFor, mayDial } from "./access.ts";
import { type Destination, destinationOfHost } from "./destination.ts";
import { findLoop } from "./loop-guard.ts";

const NOT_PUBLIC = "is neither public nor in allow_destinations";
const OWN_ADDRESS = "is this machine's own address, and not in allow_destinations";

export const NO_QUIC_TO_SITE: DialRefusal = { refusal: "unsupported", why: "QUIC cannot go through a site" };

type DialOptions = Pick<Route, "proxyProtocol" | "source"> & { via?: unknown; sites?: unknown };

export interface DialRefusal {
  refusal: Refusal;
  why: string;
}

export interface DialContext {
  route: Pick<Route, "via" | "source" | "allowDestinations">;
  overUdp: boolean;
  /** The destination was filled in from the client's name, so `allow_destinations` applies. */
  fromClientName: boolean;
  /** The router's own listeners, for detecting loops. */
  listeners: readonly Listener[];
  isOwnIp(ip: string): boolean;
}

/** Returns the first of the route's keys that QUIC cannot honour, if any. */
export function findQuicConflictKey(route: DialOptions): "via" | "proxy_protocol" | "source" | undefined {
  if (route.via || route.sites) return "via";
  if (route.proxyProtocol) return "proxy_protocol";
  return route.source === "client" ? "source" : undefined;
}

export function findQuicConflict(route: DialOptions): string | undefined {
  const key = findQuicConflictKey(route);
  return key && `QUIC cannot follow the route's ${key}`;
}

/** Checks the address that a socket is about to connect to, which is the proxy's if the route has one. */
export function findDialRefusal(address: SocketAddress, dial: DialContext): DialRefusal | undefined {
  const { route, overUdp } = dial;
  const loop = findLoop(dial.listeners, address, dial.isOwnIp, overUdp);
  if (loop)
    return { refusal: "loop", why: `${formatAddress(address)} is this router's own listener ${loop.name}` };
  if (address.kind === "unix")
    return overUdp ? { refusal: "unsupported", why: "QUIC cannot reach a unix socket" } : undefined;
  const denial = route.via ? undefined : findDestinationDenial(address, dial);
  if (denial || isReachableFrom(route.source, address.ip)) return denial;
  return { refusal: "connect_failed", why: `${address.ip} cannot be reached from source ${route.source}` };
}

/** Checks as much as can be known without DNS. A template must already be expanded. */
export function predictDialRefusal(destination: Destination, dial: DialContext): DialRefusal | undefined {
  const { via } = dial.route;
  const firstHop = via ? destinationOfHost(via) : destination;
  const denial = findDestinationDenial(destination, dial);
  if (destination.site !== undefined) return denial ?? (dial.overUdp ? NO_QUIC_TO_SITE : undefined);
  if (denial || (firstHop.kind !== "ip" && firstHop.kind !== "unix")) return denial;
  return findDialRefusal(firstHop, dial);
}

/** Enforces `allow_destinations`. Without a proxy or a site a host name passes, since its addresses are checked later. */
export function findDestinationDenial(destination: Destination, dial: DialContext): DialRefusal | undefined {
  if (!dial.fromClientName) return undefined;
  const { route, isOwnIp } = dial;
  const allowed = route.allowDestinations;
  const denied = (why: string): DialRefusal => ({ refusal: "destination_denied", why });
  const isResolvedElsewhere = route.via !== undefined || destination.site !== undefined;
  if (
    destination.kind === "hostname" &&
    isResolvedElsewhere &&
    !mayAskProxyFor(destination.hostname, allowed)
  )
    return denied(`${destination.hostname} ${NOT_PUBLIC}`);
  if (destination.kind !== "ip" || mayDial(destination, allowed, isOwnIp)) return undefined;
  return denied(`${destination.ip} ${mayDial(destination, allowed) ? OWN_ADDRESS : NOT_PUBLIC}`);
}

/** Whether `source` is of the IP's address family, as a dial requires. */
export function isReachableFrom(source: string | undefined, ip: string): boolean {
  return source === undefined || source === "client" || isIpv6(source) === isIpv6(ip);
}
