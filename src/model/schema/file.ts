// The root of the schema. Rules that involve several keys are in config/build.

import { DNS_PORT, MAX_WORKERS } from "../constants.ts";
import { quote } from "../problem.ts";
import { readIp, readListenAddress, readNameserver, refuseZone } from "../values/address.ts";
import { readHostname } from "../values/host.ts";
import { readAccessTemplate, readLogDestination } from "../values/log.ts";
import { readPattern } from "../values/pattern.ts";
import { readFrequency } from "../values/rate.ts";
import { readDnsUpstream } from "../values/url.ts";
import { ValueError } from "../values/value-error.ts";
import { accessLog, bandwidth, ranges, TEXT_OR_NUMBER, withIpv6Warnings } from "./common.ts";
import { type ListenerKeys, listenerSchema } from "./listener.ts";
import { routeSchema } from "./route.ts";
import { choice, duration, durationOrZero, flag, integer, matching } from "./scalars.ts";
import { type KeyTable, section } from "./section.ts";
import { joinedRouterSchema, siteSchema } from "./site.ts";
import { arrayOf, convert, either, list, mapOf, orNull, scalar, type ValueOf } from "./value-type.ts";

const listen = scalar(readListenAddress, TEXT_OR_NUMBER);
const globs = list(scalar((text) => readPattern("glob", text).source));
const connectionCount = integer(1, 100_000_000);

/** An imported configuration may set `hello` and `connect` to Infinity. */
export const timeoutsSchema = section({
  hello: { type: duration, default: "10s", help: "The wait for a client's hello or request." },
  connect: { type: duration, default: "5s", help: "The wait for a backend to accept." },
  idle: { type: durationOrZero, default: "1h", help: "How long no byte may move. 0 means no limit." },
  grace: { type: durationOrZero, default: 0, help: "How long a stopping router still accepts clients." },
  drain: { type: durationOrZero, default: "30s", help: "How long a stopping router waits for connections." },
  drop: { type: duration, default: "3m", help: "How long action: drop holds a client." },
} satisfies KeyTable);

export const logSchema = section({
  to: { type: scalar(readLogDestination), default: "stdout", help: "Where the router's own events go." },
  access: {
    type: accessLog,
    hasBuilder: true,
    default: true,
    help: "Whether, or where, to log connections.",
  },
  template: {
    type: scalar(readAccessTemplate),
    hasBuilder: true,
    help: "An access line with {field} in it.",
  },
  syslog_socket: { type: scalar(String), hasBuilder: true, help: "The path of syslog's socket." },
  format: { type: choice("text", "json"), default: "text", help: "The format of log lines." },
  level: {
    type: choice("error", "warning", "info", "debug"),
    default: "info",
    help: "The least severe events that are logged.",
  },
} satisfies KeyTable);

export const resolverSchema = section({
  nameservers: {
    type: list(withIpv6Warnings(scalar(readNameserver))),
    default: [],
    ifUnset: "the system's",
    help: "The servers that resolve the names of backends.",
  },
  search: {
    type: list(scalar(readHostname)),
    ifUnset: "the system's, unless nameservers is set",
    help: "Domains to try after a short name.",
  },
  search_requested: { type: flag, help: "The search domains also apply to names that clients choose." },
  mode: {
    type: choice("ipv4_first", "ipv6_first", "ipv4_only", "ipv6_only"),
    default: "ipv4_first",
    help: "Which addresses are dialled, and in which order.",
  },
} satisfies KeyTable);

const nameLimitSchema = section({
  glob: { type: globs, help: "The names to limit." },
  bandwidth: { type: bandwidth, help: "The limit for each connection and direction." },
} satisfies KeyTable);

/** A key that is left out sets no limit. */
export const limitsSchema = section({
  connections: { type: connectionCount, help: "The most connections open at once." },
  connections_per_client: { type: connectionCount, help: "The most that one client may have open." },
  new_connections_per_client: { type: scalar(readFrequency), help: "How often one may connect, as in 20/s." },
  bandwidth: { type: bandwidth, help: "The limit that all connections and both directions share." },
  names: {
    type: arrayOf(nameLimitSchema),
    hasBuilder: true,
    help: "Bandwidths by name. The first match wins.",
  },
} satisfies KeyTable);

export const statsSchema = section({
  listen: { type: listen, hasBuilder: true, help: "The address of the statistics page." },
  password: { type: scalar(String, TEXT_OR_NUMBER), help: "The password that readers must give." },
} satisfies KeyTable);

export const dnsSchema = section({
  listen: { type: listen, hasBuilder: true, default: DNS_PORT, help: "The address of the DNS server." },
  redirect: {
    type: globs,
    hasBuilder: true,
    help: "Globs to answer with ipv4 and ipv6, or the word routes.",
  },
  drop: { type: globs, default: [], help: "Globs that get no answer. They win over redirect." },
  ipv4: { type: list(scalar(readIp)), default: [], help: "The A records of redirected names." },
  ipv6: { type: list(scalar((text) => refuseZone(readIp(text)))), default: [], help: "Their AAAA records." },
  ttl: { type: durationOrZero, default: "60s", help: "How long clients may cache those records." },
  upstream: {
    type: withIpv6Warnings(scalar(readDnsUpstream)),
    help: "The server that other queries are relayed to. Without it, they are refused.",
  },
  allow: {
    type: ranges,
    default: ["loopback", "private", "169.254.0.0/16", "fe80::/10"],
    help: "The clients that are answered.",
  },
} satisfies KeyTable);

const VERSION = 1;

const account = matching(/^[\w.@$-]{1,256}$/, "a user or group", "Give its name or its number.");
const shortListener = convert(listenerSchema.keys.listen.type, (listen): ListenerKeys => ({ listen }));

const FILE_KEYS = {
  version: {
    type: scalar(readVersion, { const: VERSION }),
    hasBuilder: true,
    help: "The version of this format.",
  },
  workers: { type: integer(1, MAX_WORKERS), ifUnset: "automatic", help: "Threads that carry traffic." },
  user: { type: account, help: "The user to run as once the ports are bound." },
  group: { type: account, help: "The group to run as once the ports are bound." },
  listeners: {
    type: mapOf(either(shortListener, listenerSchema)),
    hasBuilder: true,
    ifUnset: "one tls listener, named https, on port 443",
    help: "Where clients connect, by name.",
  },
  routes: { type: arrayOf(orNull(routeSchema)), hasBuilder: true, help: "Where clients are sent." },
  sites: { type: mapOf(siteSchema), hasBuilder: true, help: "The networks that dial this router, by name." },
  routers: {
    type: mapOf(joinedRouterSchema),
    hasBuilder: true,
    help: "The routers that this machine has joined as a site, by name.",
  },
  /** The ranges are also copied into each listener's `access`. */
  deny: { type: ranges, help: "The clients that every listener refuses." },
  timeouts: { type: timeoutsSchema, hasBuilder: true, help: "How long the router waits." },
  log: { type: logSchema, hasBuilder: true, help: "What is logged, and where." },
  resolver: { type: resolverSchema, hasBuilder: true, help: "How the names of backends are looked up." },
  limits: { type: limitsSchema, hasBuilder: true, help: "Limits on connections and bandwidth." },
  names_as_sent: {
    type: flag,
    default: false,
    help: "Routes see a name with the capitals, final dot and port that the client sent, and patterns heed case.",
  },
  batching: { type: flag, default: true, help: "Long streams and QUIC datagrams are read in batches." },
  stats: { type: statsSchema, hasBuilder: true, ifUnset: "off", help: "The statistics page." },
  dns: { type: dnsSchema, hasBuilder: true, ifUnset: "off", help: "A DNS server that points names here." },
} satisfies KeyTable;

/** Its valid parts survive an error elsewhere, so that one run can report every problem. */
export const fileSchema = section(FILE_KEYS, { keepValidKeys: true });

export type FileKeys = ValueOf<typeof fileSchema>;

function readVersion(text: string): number {
  if (Number(text) === VERSION) return VERSION;
  throw new ValueError(
    `version ${quote(text)} is not one that this sni-edge reads`,
    `Upgrade sni-edge, or write version: ${VERSION}.`,
  );
}
