import type { Config, Listener, Route } from "../model/config.ts";
import { type Destination, destinationOf, formatBackend, listBackendsOf } from "../routing/destination.ts";
import type { ConnectionTest } from "./test-connection.ts";

/** One combination to check: a route's backend, a listener protocol and a server name. */
export interface CheckTarget {
  route: Route;
  listener: Listener;
  destination: Destination;
  protocol: ConnectionTest["protocol"];
  name?: string;
  /** True if the route lists `name`, and false if it was made up for a wildcard. */
  isExact: boolean;
}

const TEST_PROTOCOLS = { tls: "tls", postgres: "postgres", http: "http", tcp: "none", quic: "none" } as const;

/** Makes up a name that a wildcard host matches. Other hosts are unchanged. */
export function sampleName(host: string): string {
  return host.replace("*", "sni-edge-doctor");
}

export function forwardingRoutes(config: Config): Route[] {
  return config.routes.filter((route) => route.enabled && route.action === "forward");
}

export function listenersOfRoute(route: Route, config: Config): Listener[] {
  return config.listeners.filter(({ name }) => route.listeners.includes(name));
}

export function hostsOfRoute({ match }: Route): string[] {
  return match.kind === "host" ? match.hosts : [];
}

/** Whether the route serves only ACME's TLS-ALPN challenges (RFC 8737). */
export function isAcmeRoute({ alpn }: Route): boolean {
  return alpn.length > 0 && alpn.every((protocol) => protocol === "acme-tls/1");
}

export function listCheckTargets(config: Config): CheckTarget[] {
  return forwardingRoutes(config).flatMap((route) => {
    const targets = new Map<string, CheckTarget>();
    const hosts = hostsOfRoute(route);
    const takesNoTls = route.match.kind === "default" && route.match.only === "not_tls";
    for (const listener of listenersOfRoute(route, config)) {
      const protocol = isAcmeRoute(route) || takesNoTls ? "none" : TEST_PROTOCOLS[listener.protocol];
      for (const backend of listBackendsOf(route)) {
        const destination = destinationOf(backend, listener);
        for (const host of hosts.length === 0 || protocol === "none" ? [undefined] : hosts) {
          const key = `${listener.protocol} ${formatBackend(destination)} ${host}`;
          const name = host && sampleName(host);
          const isExact = name !== undefined && name === host;
          if (!targets.has(key)) targets.set(key, { route, listener, destination, protocol, name, isExact });
        }
      }
    }
    return [...targets.values()];
  });
}
