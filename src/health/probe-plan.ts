import type { HealthCheck, Listener, ProxyVersion, Route } from "../model/config.ts";
import type { Destination } from "../routing/destination.ts";

/** Everything that a probe does. Routes whose plans are equal share one probe. */
export interface ProbePlan {
  destination: Exclude<Destination, { kind: "template" }>;
  interval: number;
  timeout: number;
  fall: number;
  rise: number;
  request?: Required<NonNullable<HealthCheck["request"]>>;
  proxyProtocol?: ProxyVersion;
  source?: string;
  /** Nothing is sent. The dials of real clients stand in for probes. */
  passive?: true;
}

/** Undefined if the route has no check, the client's name picks the address, or traffic does not reach it by TCP. */
export function planProbe(route: Route, listener: Listener, destination: Destination): ProbePlan | undefined {
  if (!route.health || destination.kind === "template" || route.via || listener.protocol === "quic")
    return undefined;
  const { port, request, implicit, ...timing } = route.health;
  if (implicit && mindsProbes(route, listener))
    return { destination, ...timing, fall: 1, rise: 1, passive: true };
  return {
    // Of a range, the first port stands for all.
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
    source: route.source === "client" ? undefined : route.source,
  };
}

/**
 * Servers such as MariaDB and sshd log a client that says nothing, or ban it. That is too high a price where
 * there is no other backend to prefer.
 */
function mindsProbes({ backends, match }: Route, { protocol }: Listener): boolean {
  return (
    backends.length === 1 && (protocol === "tcp" || (match.kind === "default" && match.only === "not_tls"))
  );
}
