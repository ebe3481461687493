import type { HealthCheck, HostAndPort, Listener, ProxyVersion, Route } from "../model/config.ts";
import type { SettledDestination } from "../routing/destination.ts";
import { type Destination, listBackendsOf } from "../routing/destination.ts";

/** Routes with equal plans share one probe. */
export interface ProbePlan extends Pick<HealthCheck, "interval" | "timeout" | "fall" | "rise"> {
  destination: SettledDestination;
  request?: Required<NonNullable<HealthCheck["request"]>>;
  proxyProtocol?: ProxyVersion;
  source?: string;
  /** No probes are sent. The dials of real clients decide the status instead. */
  passive?: true;
}

/** A backend that a site resolves and dials. */
export type SiteDestination = Destination & { kind: "ip" | "hostname"; site: string };

export function isAtSite(destination: Destination): destination is SiteDestination {
  return destination.site !== undefined && destination.kind !== "template";
}

export function hostAndPortOf(destination: SiteDestination): HostAndPort {
  return { host: destination.kind === "ip" ? destination.ip : destination.hostname, port: destination.port };
}

/** Returns undefined if the backend is not checked. */
export function planProbe(route: Route, listener: Listener, destination: Destination): ProbePlan | undefined {
  if (!route.health || destination.kind === "template" || route.via || listener.protocol === "quic")
    return undefined;
  const { port, request, implicit, ...timing } = route.health;
  if (implicit && prefersPassiveCheck(route, listener))
    return { destination, ...timing, fall: 1, rise: 1, passive: true };
  return {
    // For a range of ports, only the first is probed.
    destination:
      destination.kind === "unix"
        ? destination
        : { ...destination, port: port ?? destination.port, lastPort: undefined },
    ...timing,
    request: request && {
      ...request,
      scheme: request.scheme ?? (listener.protocol === "http" ? "http" : "https"),
    },
    proxyProtocol: route.proxyProtocol,
    source: route.source === "client" || destination.site !== undefined ? undefined : route.source,
  };
}

/**
 * Servers such as MariaDB and sshd log or ban clients that send nothing. A probe is not worth that when the route has
 * no other backend to choose.
 */
function prefersPassiveCheck(route: Route, { protocol }: Listener): boolean {
  const { match } = route;
  const takesNonTls = protocol === "tcp" || (match.kind === "default" && match.only === "not_tls");
  return takesNonTls && listBackendsOf(route).length === 1;
}
