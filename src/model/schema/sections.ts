// The top-level sections other than listeners and routes.
import { DNS_PORT } from "../constants.ts";
import { readIp, readListenAddress, readNameserver, refuseZone } from "../values/address.ts";
import { readHostname } from "../values/host.ts";
import { readAccessTemplate, readLogDestination } from "../values/log.ts";
import { readPattern } from "../values/pattern.ts";
import { readFrequency } from "../values/rate.ts";
import { readDnsUpstream } from "../values/url.ts";
import { accessLog, bandwidth, ranges, TEXT_OR_NUMBER, withIpv6Warnings } from "./common.ts";
import { choice, duration, durationOrZero, flag, integer } from "./scalars.ts";
import { type KeyTable, section } from "./section.ts";
import { arrayOf, list, scalar } from "./value-type.ts";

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
  access: { type: accessLog, custom: true, default: true, help: "Whether, or where, to log connections." },
  template: { type: scalar(readAccessTemplate), custom: true, help: "An access line with {field} in it." },
  syslog_socket: { type: scalar(String), custom: true, help: "The path of syslog's socket." },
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
  names: { type: arrayOf(nameLimitSchema), custom: true, help: "Bandwidths by name. The first match wins." },
} satisfies KeyTable);

export const statsSchema = section({
  listen: { type: listen, custom: true, help: "The address of the statistics page." },
  password: { type: scalar(String, TEXT_OR_NUMBER), help: "The password that readers must give." },
} satisfies KeyTable);

export const dnsSchema = section({
  listen: { type: listen, custom: true, default: DNS_PORT, help: "The address of the DNS server." },
  redirect: { type: globs, custom: true, help: "Globs to answer with ipv4 and ipv6, or the word routes." },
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
