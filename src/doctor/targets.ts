import type { Config, Listener, Route } from "../model/config.ts";
import { type Destination, destinationOf, formatBackend } from "../routing/destination.ts";
import type { Call } from "./visit.ts";

/** A backend of a route, as the listeners of one protocol reach it for one of its names. */
export interface Target {
  route: Route;
  listener: Listener;
  destination: Destination;
  speak: Call["speak"];
  name?: string;
  /** The name is one that the route lists, and not a guess at what its clients send. */
  exact: boolean;
}

/** Stands in for the `*` of a wildcard. */
export const SAMPLE_LABEL = "sni-edge-doctor";

const SPEECH = { tls: "tls", postgres: "postgres", http: "http", tcp: "nothing", quic: "nothing" } as const;

export function forwardingRoutes(config: Config): Route[] {
  return config.routes.filter((route) => route.enabled && route.action === "forward");
}

export function listenersOf(route: Route, config: Config): Listener[] {
  return config.listeners.filter(({ name }) => route.listeners.includes(name));
}

export function hostsOf({ match }: Route): string[] {
  return match.kind === "host" ? match.hosts : [];
}

/** Such a backend may listen only while a certificate is being issued (RFC 8737). */
export function answersChallenges({ alpn }: Route): boolean {
  return alpn.length > 0 && alpn.every((protocol) => protocol === "acme-tls/1");
}

export function listTargets(config: Config): Target[] {
  return forwardingRoutes(config).flatMap((route) => {
    const targets = new Map<string, Target>();
    const hosts = hostsOf(route);
    for (const listener of listenersOf(route, config)) {
      const takesNoTls = route.match.kind === "default" && route.match.only === "not_tls";
      const speak = answersChallenges(route) || takesNoTls ? "nothing" : SPEECH[listener.protocol];
      for (const backend of route.backends) {
        const destination = destinationOf(backend, listener);
        for (const host of hosts.length === 0 || speak === "nothing" ? [undefined] : hosts) {
          const key = `${listener.protocol} ${formatBackend(destination)} ${host}`;
          const name = host?.replace("*", SAMPLE_LABEL);
          const exact = name !== undefined && name === host;
          if (!targets.has(key)) targets.set(key, { route, listener, destination, speak, name, exact });
        }
      }
    }
    return [...targets.values()];
  });
}
