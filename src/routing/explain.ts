import { isLocalIp } from "../address/local-ips.ts";
import type { SocketAddress } from "../address/socket-address.ts";
import type { Config, Listener, Route } from "../model/config.ts";
import { findDenial } from "./access.ts";
import { destinationOf, expandTemplate, formatBackend, formatVia } from "./destination.ts";
import { findBandwidth, listEffects } from "./effects.ts";
import { findQuicObstacle, foreseeObstacle } from "./obstacles.ts";
import { buildRouteIndex } from "./route-index.ts";
import { type Asked, type Claim, NOT_TLS, RouteTable, type Winner } from "./route-table.ts";

export interface Question {
  /** Normalized. Undefined for a client that sends none. */
  name: string | undefined;
  /** It has no name because it is silent, or does not speak TLS. */
  notTls?: boolean;
  listener: Listener;
  alpn: string[];
  from?: SocketAddress;
}

export interface RouteMention {
  name: string;
  line: number | null;
  rule: Claim["rule"];
  /** The host or pattern that matched. */
  pattern: string;
}

/** Also the output of `explain --json`. */
export interface Explanation {
  name: string | null;
  listener: string;
  outcome: "forward" | "block" | "drop" | "denied" | "redirect" | "no_route";
  why: string;
  route: RouteMention | null;
  backends: string[];
  /** The proxy on the way, without its credentials. */
  via: string | null;
  /** Bytes a second. With `shared`, among all connections. */
  bandwidth: { rate: number; shared: boolean } | null;
  /** These two, and what else the route does to a connection, in words. */
  notes: string[];
  /** Routes that match the name too, and why each does not get it. */
  passed_over: (RouteMention & { why: string })[];
}

const RULES: Record<Claim["rule"], (source: string) => string> = {
  exact: () => "it has this exact name",
  wildcard: (source) => `no exact name applies, and ${source} is the longest wildcard that does`,
  regex: (source) => `no host applies, and the regex ${source} is the first pattern that does`,
  glob: (source) => `no host applies, and the glob ${source} is the first pattern that does`,
  default: (source) =>
    source === "not_tls"
      ? "the client does not speak TLS, and it is the default for those"
      : "no other route applies, and it is the default",
};

/** What the router would do, decided by the same table that it runs. */
export function explain(config: Config, question: Question): Explanation {
  const { listener, from } = question;
  const { protocol } = listener;
  const name = protocol === "tcp" ? undefined : question.name;
  const readsHello = protocol !== "tcp" && protocol !== "http" && (protocol === "quic" || !question.notTls);
  const asked = name ?? (readsHello ? undefined : NOT_TLS);
  const alpn = readsHello ? question.alpn : [];
  const routeAt = (position: number): Route => config.routes[position] as Route;
  const winner = new RouteTable(buildRouteIndex(config.routes, config.namesAsSent), routeAt).find(
    listener.name,
    asked,
    alpn,
  );
  const base = {
    name: question.name ?? null,
    listener: listener.name,
    route: winner ? mention(winner.route, winner.claim) : null,
    backends: [],
    via: null,
    bandwidth: null,
    notes: [],
    passed_over: findPassedOver(config, { ...question, alpn }, asked, winner?.route),
  };

  const atDoor = from && findDenial(listener.access, from);
  if (atDoor)
    return { ...base, route: null, outcome: "denied", why: `on listener ${listener.name}, ${atDoor}` };
  if (!winner) {
    return listener.redirectPort !== undefined && name !== undefined
      ? { ...base, outcome: "redirect", why: "no route applies, and the listener has redirect_https" }
      : { ...base, outcome: "no_route", why: "no route applies, and the listener has no default" };
  }

  const { route, claim } = winner;
  const denial = from && findDenial(route.access, from);
  if (denial) return { ...base, outcome: "denied", why: `the route wins, but ${denial}` };
  const obstacle = protocol === "quic" && route.action === "forward" ? findQuicObstacle(route) : undefined;
  if (obstacle) return { ...base, outcome: "denied", why: `the route wins, but ${obstacle}` };
  const { backends, obstacles } = listBackends(config, listener, winner, name);
  if (backends.length === 0 && obstacles.length > 0)
    return { ...base, outcome: "denied", why: `the route wins, but ${[...new Set(obstacles)].join("; ")}` };
  const bandwidth = findBandwidth(config, route, name);
  const byAlpn = route.alpn.length > 0 ? `, with alpn ${route.alpn.join(" or ")}` : "";
  return {
    ...base,
    outcome: route.action,
    why: RULES[claim.rule](claim.source) + byAlpn,
    backends,
    ...(route.action === "forward" && {
      via: route.via ? formatVia(route.via) : null,
      bandwidth,
      notes: [
        ...obstacles.map((why) => `a backend is passed over: ${why}`),
        ...listEffects(route, listener, bandwidth),
      ],
    }),
  };
}

/** The backends that may be dialled, and why each of the others may not. */
function listBackends(
  { listeners }: Config,
  listener: Listener,
  { route, claim }: Winner<Route>,
  name = "",
): { backends: string[]; obstacles: string[] } {
  const captures = claim.pattern?.captures(name) ?? [];
  const dial = { route, listeners, overUdp: listener.protocol === "quic", isOwnIp: isLocalIp };
  const backends: string[] = [];
  const obstacles: string[] = [];
  for (const backend of route.backends) {
    const written = destinationOf(backend, listener);
    const chosen = written.kind === "template";
    const destination = chosen ? expandTemplate(written, name, captures) : written;
    const obstacle = destination && foreseeObstacle(destination, { ...dial, chosen });
    if (destination && !obstacle) backends.push(formatBackend(destination));
    else obstacles.push(obstacle?.why ?? `${formatBackend(written)} gives no host name here`);
  }
  return { backends, obstacles };
}

function findPassedOver(
  config: Config,
  question: Question,
  asked: Asked,
  winner: Route | undefined,
): Explanation["passed_over"] {
  const routeAt = (position: number): Route => config.routes[position] as Route;
  const withDisabled = buildRouteIndex(
    config.routes.map((route) => ({ ...route, enabled: true })),
    config.namesAsSent,
  );
  const losers = new Map<Route, Explanation["passed_over"][number]>();
  new RouteTable(withDisabled, routeAt).visitClaims(asked, (claim) => {
    for (const route of claim.routes.map(routeAt)) {
      const elsewhere = claim.rule === "default" && !route.listeners.includes(question.listener.name);
      if (route === winner || losers.has(route) || elsewhere) continue;
      losers.set(route, { ...mention(route, claim), why: whyNot(route, question, winner) });
    }
    return false;
  });
  return [...losers.values()];
}

function whyNot(route: Route, { listener, alpn }: Question, winner: Route | undefined): string {
  if (!route.enabled) return "it is disabled";
  if (!route.listeners.includes(listener.name)) return `it serves only ${route.listeners.join(", ")}`;
  if (route.alpn.length > 0 && !route.alpn.some((protocol) => alpn.includes(protocol))) {
    return `it needs alpn ${route.alpn.join(" or ")}`;
  }
  return `${winner?.name} comes first`;
}

function mention(route: Route, claim: Claim): RouteMention {
  return { name: route.name, line: route.line ?? null, rule: claim.rule, pattern: claim.source };
}
