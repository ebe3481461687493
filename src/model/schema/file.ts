// Every key of the file. Rules that involve several keys, and defaults, are applied when it is built.
import * as z from "zod/mini";
import { HTTPS_PORT, MAX_WORKERS } from "../defaults.ts";
import { quote } from "../problem.ts";
import {
  MAX_PORT,
  readIp,
  readListenAddress,
  readListenRange,
  readNameserver,
  readPort,
  readRanges,
  refuseZone,
} from "../values/address.ts";
import { readBackend } from "../values/backend.ts";
import { readHostname, readRouteHost } from "../values/host.ts";
import { readAccessTemplate, readLogDestination } from "../values/log.ts";
import { readPattern } from "../values/pattern.ts";
import { readBandwidth, readFrequency } from "../values/rate.ts";
import { readDnsUpstream, readVia } from "../values/url.ts";
import { ValueError } from "../values/value-error.ts";
import {
  choice,
  duration,
  either,
  flag,
  integer,
  list,
  matching,
  parseBoolean,
  scalar,
  section,
} from "./fields.ts";
import { normalizeKey } from "./normalize-key.ts";

const VERSION = 1;
const MAX_STREAK = 100;
const MAX_COUNT = 100_000_000;
const TEXT_OR_FLAG = { type: ["string", "boolean"] };
const TEXT_OR_NUMBER = { type: ["string", "integer"] };

const label = matching(/^[^\p{C}]{1,300}$/u, "a usable name", "Use up to 300 printable characters.");
const account = matching(/^[\w.@$-]{1,256}$/, "a user or group", "Give its name or its number.");
const listen = scalar(readListenAddress, TEXT_OR_NUMBER);
const listenRange = scalar(readListenRange, TEXT_OR_NUMBER);
const ranges = z.pipe(
  list(scalar(readRanges)),
  z.transform((groups) => groups.flat()),
);

const globs = list(scalar((text) => readPattern("glob", text)));
const bandwidth = scalar(readBandwidth, TEXT_OR_NUMBER);
const accessLog = scalar((text) => parseBoolean(text) ?? readLogDestination(text), TEXT_OR_FLAG);

/** True, false or one of the words. */
function flagOr<const Word extends string>(...words: Word[]): z.ZodMiniType<boolean | Word> {
  return scalar(
    (text) => {
      const value = words.find((word) => word === normalizeKey(text)) ?? parseBoolean(text);
      if (value !== undefined) return value;
      const others = ["true", "false", ...words.slice(0, -1)].join(", ");
      throw new ValueError(`${quote(text)} is not a known choice`, `Write ${others} or ${words.at(-1)}.`);
    },
    { enum: [true, false, ...words] },
  );
}

function readRedirectPort(text: string): number | "requested" | undefined {
  if (text.toLowerCase() === "requested") return "requested";
  const enabled = parseBoolean(text);
  if (enabled !== undefined) return enabled ? HTTPS_PORT : undefined;
  // Some tools write true as 1, and nobody serves HTTPS on that port.
  if (!/^\d{2,}$/.test(text))
    throw new ValueError(
      `${quote(text)} is not true, false or an HTTPS port`,
      "Write true for port 443, or the port.",
    );
  return readPort(text);
}

function readVersion(text: string): number {
  if (Number(text) === VERSION) return VERSION;
  throw new ValueError(
    `version ${quote(text)} is not one that this sni-edge reads`,
    `Upgrade sni-edge, or write version: ${VERSION}.`,
  );
}

const listenerKeys = section({
  listen: listenRange,
  protocol: choice("tls", "http", "tcp", "quic", "postgres"),
  ipv6_only: flag,
  reuse_port: flag,
  accept_proxy: ranges,
  redirect_https: scalar(readRedirectPort, { type: ["boolean", "integer", "string"] }),
  allow: ranges,
  deny: ranges,
  access_log: accessLog,
  dump_requests: flag,
  route_unreadable: flag,
});

export const listenerSchema = either(listenRange, listenerKeys);

const health = section({
  interval: duration(),
  timeout: duration(),
  fall: integer(1, MAX_STREAK),
  rise: integer(1, MAX_STREAK),
  port: scalar(readPort, { type: "integer", minimum: 1, maximum: MAX_PORT }),
  path: matching(
    /^\/[!-~]{0,2000}$/,
    "a request path",
    "Start it with /, and percent-encode spaces and non-ASCII letters.",
  ),
  scheme: choice("http", "https"),
  host: scalar((text) => refuseZone(readHostname(text))),
});

export const routeSchema = section({
  name: label,
  enabled: flag,
  host: list(scalar(readRouteHost)),
  regex: list(scalar((text) => readPattern("regex", text))),
  glob: globs,
  default: flagOr("nameless", "not_tls"),
  alpn: list(
    matching(/^[!-+\--~]{1,255}$/, "an ALPN protocol", "Write one such as h2, or several as [h2, http/1.1]."),
  ),
  listeners: list(label),
  action: choice("forward", "block", "drop"),
  to: list(scalar(readBackend, TEXT_OR_NUMBER)),
  balance: choice("round_robin", "least_connections", "failover", "client_hash"),
  proxy_protocol: choice("v1", "v2"),
  source: scalar((text) => (text.toLowerCase() === "client" ? "client" : readIp(text))),
  via: scalar(readVia),
  bandwidth,
  forwarded_for: flagOr("append"),
  requested_port: flag,
  default_if_unresolved: flag,
  health: either(flag, health),
  allow: ranges,
  deny: ranges,
  allow_destinations: ranges,
});

export const fileSchema = section({
  version: scalar(readVersion, { const: VERSION }),
  workers: integer(1, MAX_WORKERS),
  user: account,
  group: account,
  listeners: z.record(z.string(), listenerSchema),
  routes: z.array(routeSchema),
  deny: ranges,
  timeouts: section({
    hello: duration(),
    connect: duration(),
    idle: duration({ allowZero: true }),
    grace: duration({ allowZero: true }),
    drain: duration({ allowZero: true }),
    drop: duration(),
  }),
  log: section({
    to: scalar(readLogDestination),
    access: accessLog,
    template: scalar(readAccessTemplate),
    syslog_socket: scalar((text) => text),
    format: choice("text", "json"),
    level: choice("error", "warning", "info", "debug"),
  }),
  resolver: section({
    nameservers: list(scalar(readNameserver)),
    search: list(scalar(readHostname)),
    search_requested: flag,
    mode: choice("ipv4_first", "ipv6_first", "ipv4_only", "ipv6_only"),
  }),
  limits: section({
    connections: integer(1, MAX_COUNT),
    connections_per_client: integer(1, MAX_COUNT),
    new_connections_per_client: scalar(readFrequency),
    bandwidth,
    names: z.array(section({ glob: globs, bandwidth })),
  }),
  names_as_sent: flag,
  batching: flag,
  stats: section({ listen, password: scalar((text) => text, TEXT_OR_NUMBER) }),
  dns: section({
    listen,
    redirect: globs,
    drop: globs,
    ipv4: list(scalar(readIp)),
    ipv6: list(scalar((text) => refuseZone(readIp(text)))),
    ttl: duration({ allowZero: true }),
    upstream: scalar(readDnsUpstream),
    allow: ranges,
  }),
});

export type FileKeys = z.output<typeof fileSchema>;
export type ListenerKeys = z.output<typeof listenerKeys>;
export type RouteKeys = z.output<typeof routeSchema>;
export type HealthKeys = z.output<typeof health>;
