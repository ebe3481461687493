import { isLocalIp } from "../address/local-ips.ts";
import type { Config, Listener, Route, RouteAction } from "../model/config.ts";
import { formatExactSize } from "../text/size.ts";
import { findDenial } from "./access.ts";
import { type Bandwidth, findBandwidth } from "./bandwidth.ts";
import {
  type Destination,
  describeVia,
  destinationOf,
  expandTemplate,
  formatBackend,
  formatVia,
  listBackendsOf,
} from "./destination.ts";
import { findQuicConflict, predictDialRefusal } from "./dial-refusal.ts";
import type { ExplainQuery } from "./explain-query.ts";
import { describeSiteEffects } from "./explain-sites.ts";
import {
  buildRouteTable,
  NOT_TLS,
  type RequestedName,
  type RuleMatch,
  type WinningRoute,
} from "./route-table.ts";

export interface RouteReference {
  name: string;
  line: number | null;
  rule: RuleMatch["rule"];
  /** The host or pattern that matched. */
  pattern: string;
}

type LosingRoute = RouteReference & { why: string };

/** This is also the output of `explain --json`, so its fields are released names. */
export interface Explanation {
  name: string | null;
  listener: string;
  outcome: RouteAction | "denied" | "redirect" | "no_route";
  why: string;
  route: RouteReference | null;
  backends: string[];
  /** The sites in the route's `via`, or its proxy without the credentials. */
  via: string | null;
  bandwidth: Bandwidth | null;
  /** Sentences on everything that the route does to a connection, including `via` and `bandwidth`. */
  notes: string[];
  /** The other routes that match the name, and why each one loses. */
  passed_over: LosingRoute[];
}

const WHY_RULE_WINS: Record<RuleMatch["rule"], (source: string) => string> = {
  exact: () => "it has this exact name",
  wildcard: (source) => `no exact name applies, and ${source} is the longest wildcard that does`,
  regex: (source) => `no host applies, and the regex ${source} is the first pattern that does`,
  glob: (source) => `no host applies, and the glob ${source} is the first pattern that does`,
  default: (source) =>
    source === "not_tls"
      ? "the client does not speak TLS, and it is the default for those"
      : "no other route applies, and it is the default",
};

/** Says what the router would do with a client, using the same route table that it runs. */
export function explainRoute(config: Config, query: ExplainQuery): Explanation {
  const { listener, from } = query;
  const { protocol } = listener;
  const name = protocol === "tcp" ? undefined : query.name;
  const readsHello = protocol !== "tcp" && protocol !== "http" && (protocol === "quic" || !query.notTls);
  const requestedName = name ?? (readsHello ? undefined : NOT_TLS);
  const alpn = readsHello ? query.alpn : [];
  const winner = buildRouteTable(config).find(listener.name, requestedName, alpn);
  const base = {
    name: query.name ?? null,
    listener: listener.name,
    route: winner ? toReference(winner.route, winner.match) : null,
    backends: [],
    via: null,
    bandwidth: null,
    notes: [],
    passed_over: findPassedOver(config, { ...query, alpn }, requestedName, winner?.route),
  };

  const denied = (why: string): Explanation => ({ ...base, outcome: "denied", why });
  const listenerDenial = from && findDenial(listener.access, from);
  if (listenerDenial) return { ...denied(`on listener ${listener.name}, ${listenerDenial}`), route: null };
  if (!winner) {
    return listener.redirectPort !== undefined && name !== undefined
      ? { ...base, outcome: "redirect", why: "no route applies, and the listener has redirect_https" }
      : { ...base, outcome: "no_route", why: "no route applies, and the listener has no default" };
  }

  const { route } = winner;
  const forwardsQuic = protocol === "quic" && route.action === "forward";
  const denial = (from && findDenial(route.access, from)) || (forwardsQuic && findQuicConflict(route));
  if (denial) return denied(`the route wins, but ${denial}`);
  const { backends, refusals } = listBackends(config, listener, winner, name);
  if (backends.length === 0 && refusals.length > 0)
    return denied(`the route wins, but ${refusals.join("; ")}`);
  const bandwidth = findBandwidth(config, route, name);
  const byAlpn = route.alpn.length > 0 ? `, with alpn ${route.alpn.join(" or ")}` : "";
  return {
    ...base,
    outcome: route.action,
    why: WHY_RULE_WINS[winner.match.rule](winner.match.source) + byAlpn,
    backends,
    ...(route.action === "forward" && {
      via: describeVia(route),
      bandwidth,
      notes: [
        ...refusals.map((why) => `a backend is passed over: ${why}`),
        ...describeSiteEffects(route, listener),
        ...listEffects(route, listener, bandwidth),
      ],
    }),
  };
}

function listBackends(
  { listeners }: Config,
  listener: Listener,
  { route, match }: WinningRoute<Route>,
  name = "",
): { backends: string[]; refusals: string[] } {
  const captures = match.pattern?.captures(name) ?? [];
  const dial = { route, listeners, overUdp: listener.protocol === "quic", isOwnIp: isLocalIp };
  const backends = new Set<string>();
  const refusals = new Set<string>();
  // The sites in `via` are reported there, so they are left out of the backends.
  const format = (it: Destination): string => formatBackend(route.sites ? { ...it, site: undefined } : it);
  for (const backend of listBackendsOf(route)) {
    const configured = destinationOf(backend, listener);
    const isTemplate = configured.kind === "template";
    const destination = isTemplate ? expandTemplate(configured, name, captures) : configured;
    const refusal = destination && predictDialRefusal(destination, { ...dial, fromClientName: isTemplate });
    if (destination && !refusal) backends.add(format(destination));
    else refusals.add(refusal?.why ?? `${format(configured)} gives no host name here`);
  }
  return { backends: [...backends], refusals: [...refusals] };
}

/** Describes what a route does to a connection, besides choosing its backend. */
function listEffects(route: Route, { protocol }: Listener, bandwidth: Bandwidth | null): string[] {
  const { via, proxyProtocol, source, forwardedFor, allowDestinations } = route;
  const backends = listBackendsOf(route);
  const templates = backends.filter(({ kind }) => kind === "template");
  // A site resolves a name itself, so the router can judge only a name that is an IP.
  const checked = templates.every(({ site }) => site !== undefined)
    ? "an IP in place of a name"
    : "the address";
  const dialled = backends.some(({ site }) => site !== undefined) ? "a backend that is not at a site" : "it";
  const allowed = [...new Set(allowDestinations.map(({ text }) => text))];
  return [
    via && `it goes through ${formatVia(via)}`,
    bandwidth &&
      `it gets ${formatExactSize(bandwidth.rate)} a second, ${bandwidth.shared ? "shared with all others" : "each way"}`,
    proxyProtocol && `the backend gets a PROXY ${proxyProtocol} header`,
    source && `${dialled} is dialled from ${source === "client" ? "the client's own address" : source}`,
    forwardedFor && protocol === "http" && "each request gets an X-Forwarded-For",
    templates.length > 0 &&
      `${checked} must be ${["public, and not this machine's", ...allowed].join(", or ")}`,
  ].filter((effect) => typeof effect === "string");
}

function findPassedOver(
  config: Config,
  query: ExplainQuery,
  requestedName: RequestedName,
  winner: Route | undefined,
): LosingRoute[] {
  const allEnabled = config.routes.map((route) => ({ ...route, enabled: true }));
  const losers = new Map<Route, LosingRoute>();
  buildRouteTable({ ...config, routes: allEnabled }).visitMatches(requestedName, (match) => {
    for (const position of match.routes) {
      const route = config.routes[position] as Route;
      const isOtherListenersDefault =
        match.rule === "default" && !route.listeners.includes(query.listener.name);
      if (route === winner || losers.has(route) || isOtherListenersDefault) continue;
      losers.set(route, { ...toReference(route, match), why: whyRouteLoses(route, query, winner) });
    }
    return false;
  });
  return [...losers.values()];
}

function whyRouteLoses(route: Route, { listener, alpn }: ExplainQuery, winner: Route | undefined): string {
  if (!route.enabled) return "it is disabled";
  if (!route.listeners.includes(listener.name)) return `it serves only ${route.listeners.join(", ")}`;
  if (route.alpn.length > 0 && !route.alpn.some((protocol) => alpn.includes(protocol))) {
    return `it needs alpn ${route.alpn.join(" or ")}`;
  }
  return `${winner?.name} comes first`;
}

function toReference(route: Route, match: RuleMatch): RouteReference {
  return { name: route.name, line: route.line ?? null, rule: match.rule, pattern: match.source };
}
