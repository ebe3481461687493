// Why a backend may not be dialled. The router, `check`, `explain` and the doctor all ask here.
import { isIpv6 } from "../address/ip.ts";
import { formatAddress, type SocketAddress } from "../address/socket-address.ts";
import type { Refusal } from "../model/close-reason.ts";
import type { Listener, Route } from "../model/config.ts";
import { mayAskProxyFor, mayDial } from "./access.ts";
import { type Destination, locateProxy } from "./destination.ts";
import { findLoop } from "./loop-guard.ts";

const NOT_PUBLIC = "is neither public nor in allow_destinations";
const OWN_ADDRESS = "is this machine's own address, and not in allow_destinations";

export interface Obstacle {
  refusal: Refusal;
  why: string;
}

/** The circumstances of a dial. */
export interface Dial {
  route: Pick<Route, "via" | "source" | "allowDestinations">;
  overUdp: boolean;
  /** The client's name has picked the backend. */
  chosen: boolean;
  /** The router's own. */
  listeners: readonly Listener[];
  isOwnIp(ip: string): boolean;
}

/** The key that keeps a route from carrying QUIC, if one does. */
export function findKeyAgainstQuic({
  via,
  proxyProtocol,
  source,
}: Pick<Route, "via" | "proxyProtocol" | "source">): "via" | "proxy_protocol" | "source" | undefined {
  return via ? "via" : proxyProtocol ? "proxy_protocol" : source === "client" ? "source" : undefined;
}

export function findQuicObstacle(route: Parameters<typeof findKeyAgainstQuic>[0]): string | undefined {
  const key = findKeyAgainstQuic(route);
  return key && `QUIC cannot follow the route's ${key}`;
}

/** For an address that a socket is about to be opened to, which is the proxy's if the route has one. */
export function findObstacle(address: SocketAddress, dial: Dial): Obstacle | undefined {
  const { route, overUdp } = dial;
  const loop = findLoop(dial.listeners, address, dial.isOwnIp, overUdp);
  if (loop)
    return { refusal: "loop", why: `${formatAddress(address)} is this router's own listener ${loop.name}` };
  if (address.kind === "unix")
    return overUdp ? { refusal: "unsupported", why: "QUIC cannot reach a unix socket" } : undefined;
  const denial = route.via ? undefined : findDeniedChoice(address, dial);
  if (denial || isReachableFrom(route.source, address.ip)) return denial;
  return { refusal: "connect_failed", why: `${address.ip} cannot be reached from source ${route.source}` };
}

/** As far as can be told without asking DNS. A template must have been filled in. */
export function foreseeObstacle(destination: Destination, dial: Dial): Obstacle | undefined {
  const { via } = dial.route;
  const place = via ? locateProxy(via) : destination;
  const denial = findDeniedChoice(destination, dial);
  return denial ?? (place.kind === "ip" || place.kind === "unix" ? findObstacle(place, dial) : undefined);
}

/** For where the client's name leads, if the name picks it. Without a proxy, a host name is judged by its addresses. */
export function findDeniedChoice(
  destination: Destination,
  { route, chosen, isOwnIp }: Dial,
): Obstacle | undefined {
  const allowed = route.allowDestinations;
  const denied = (why: string): Obstacle => ({ refusal: "destination_denied", why });
  if (!chosen) return undefined;
  if (destination.kind === "hostname" && route.via && !mayAskProxyFor(destination.hostname, allowed))
    return denied(`${destination.hostname} ${NOT_PUBLIC}`);
  if (destination.kind !== "ip" || mayDial(destination, allowed, isOwnIp)) return undefined;
  return denied(`${destination.ip} ${mayDial(destination, allowed) ? OWN_ADDRESS : NOT_PUBLIC}`);
}

/** A dial cannot leave from an address of the other family. */
export function isReachableFrom(source: string | undefined, ip: string): boolean {
  return source === undefined || source === "client" || isIpv6(source) === isIpv6(ip);
}
