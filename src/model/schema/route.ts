import { readIp } from "../values/address.ts";
import { readBackend } from "../values/backend.ts";
import { readRouteHost } from "../values/host.ts";
import { readPattern } from "../values/pattern.ts";
import { hasSitePrefix, readSiteList } from "../values/site.ts";
import { readVia } from "../values/url.ts";
import { ACCESS_KEYS, bandwidth, ranges, TEXT_OR_NUMBER, withIpv6Warnings } from "./common.ts";
import { healthSchema } from "./health.ts";
import { choice, flag, flagOr, matching } from "./scalars.ts";
import { type KeyTable, section } from "./section.ts";
import { arrayOf, convert, either, list, scalar, type ValueOf } from "./value-type.ts";

const printableName = matching(/^[^\p{C}]{1,300}$/u, "a usable name", "Use up to 300 printable characters.");
const alpnProtocol = matching(
  /^[!-+\--~]{1,255}$/,
  "an ALPN protocol",
  "Write one such as h2, or several as [h2, http/1.1].",
);
const sourceIp = scalar((text) => (text.toLowerCase() === "client" ? "client" : readIp(text)));
const unique = (items: string[]): string[] => (items.length > 1 ? [...new Set(items)] : items);

/** Sites are read as a list of their names. */
const siteOrProxy = withIpv6Warnings(
  scalar((text) => (hasSitePrefix(text) ? readSiteList(text) : readVia(text))),
);
const siteList = convert(arrayOf(scalar(readSiteList)), (lists) => lists.flat());

export const routeSchema = section({
  name: {
    type: printableName,
    hasBuilder: true,
    ifUnset: "after what it matches",
    label: "Route name",
    help: "What logs, metrics and this screen call it.",
    option: { argument: "name", help: "what logs and counters call the route" },
  },
  enabled: { type: flag, default: true, help: "A disabled route stays in the file, and takes nothing." },
  host: {
    type: convert(list(scalar(readRouteHost)), unique),
    hasBuilder: true,
    help: "One or more names, such as app.example.com or *.example.com.",
  },
  regex: {
    type: list(scalar((text) => readPattern("regex", text))),
    hasBuilder: true,
    help: "Regular expressions. In a backend, $1 is the first group.",
  },
  glob: {
    type: list(scalar((text) => readPattern("glob", text))),
    hasBuilder: true,
    help: "Patterns such as api-*.example.com. In a backend, $1 is what the first * matched.",
  },
  default: {
    type: flagOr("nameless", "not_tls"),
    hasBuilder: true,
    help: "true takes every other name, nameless the clients that send none, and not_tls those that speak no TLS.",
  },
  alpn: {
    type: convert(list(alpnProtocol), unique),
    default: [],
    ifUnset: "any",
    label: "ALPN",
    help: "Only clients that offer one of these, such as h2 or acme-tls/1.",
  },
  listeners: {
    type: list(printableName),
    hasBuilder: true,
    ifUnset: "every tls listener",
    help: "The listeners that it serves, by name.",
  },
  action: {
    type: choice("forward", "block", "drop"),
    default: "forward",
    help: "block refuses the client at once. drop leaves it waiting, with no answer.",
  },
  to: {
    type: list(withIpv6Warnings(scalar(readBackend, TEXT_OR_NUMBER))),
    hasBuilder: true,
    forwardOnly: true,
    label: "Backends",
    help: "One or more, such as 10.0.0.5:443, app.internal:8443, unix:/run/app.sock, or a port on this host.",
  },
  balance: {
    type: choice("round_robin", "least_connections", "failover", "client_hash"),
    default: "round_robin",
    forwardOnly: true,
    help: "How one of several backends is chosen.",
    option: { argument: "mode", help: "how several backends share clients" },
  },
  proxy_protocol: {
    type: choice("v1", "v2"),
    ifUnset: "none",
    forwardOnly: true,
    label: "PROXY header",
    help: "Tells the backend the client's address. The backend must expect it.",
    option: { argument: "version", help: "send a PROXY header" },
  },
  source: {
    type: withIpv6Warnings(sourceIp, { takesPort: false }),
    ifUnset: "automatic",
    forwardOnly: true,
    help: "The local IP to dial from, or client to use the client's own.",
  },
  via: {
    type: either(siteOrProxy, siteList),
    hasBuilder: true,
    ifUnset: "direct",
    forwardOnly: true,
    help: "One or more sites, such as site:home, or a proxy such as socks5://user:password@proxy:1080.",
    option: { argument: "via", help: "a site, such as site:home (repeatable), or a proxy; off removes it" },
  },
  /** The limit is for each connection and direction, and replaces the overall one. */
  bandwidth: {
    type: bandwidth,
    ifUnset: "no limit",
    forwardOnly: true,
    help: "Such as 5MB for bytes a second, or 40Mbit for bits.",
  },
  forwarded_for: {
    type: flagOr("append"),
    hasBuilder: true,
    default: false,
    forwardOnly: true,
    httpOnly: true,
    label: "Forwarded-For",
    help: "Sets X-Forwarded-For, on http listeners.",
  },
  /** This applies only to backends that hold `*` or `$1`. */
  requested_port: {
    type: flag,
    forwardOnly: true,
    httpOnly: true,
    help: "Dials the port that the HTTP request names.",
  },
  default_if_unresolved: {
    type: flag,
    forwardOnly: true,
    label: "Fall to default",
    help: "Tries the default route when the backend's name does not resolve.",
  },
  health: {
    type: either(flag, healthSchema),
    hasBuilder: true,
    ifUnset: "automatic",
    forwardOnly: true,
    label: "Health checks",
    help: "Probes the backends, and passes over those that are down. Unless this is yes, a lone tcp or not_tls backend is judged by real dials.",
  },
  allow: { ...ACCESS_KEYS.allow, option: { argument: "ranges", help: "admit only these clients" } },
  deny: ACCESS_KEYS.deny,
  allow_destinations: {
    type: ranges,
    default: [],
    ifUnset: "public addresses",
    forwardOnly: true,
    label: "Destinations",
    help: "Private ranges that a backend made from the client's name may be in.",
  },
} satisfies KeyTable);

export type RouteKeys = ValueOf<typeof routeSchema>;

/** The keys that say which clients a route takes. A route has at most one of them. */
export const MATCH_KEYS = ["host", "regex", "glob", "default"] as const;

/** The keys that `route add` and `route set` take as options, in the order of their help. */
export const OPTION_KEYS = ["via", "balance", "proxy_protocol", "allow", "name"] as const;
