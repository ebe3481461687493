// Every key of the file. Rules that involve several keys, and defaults, are applied when it is built.
import * as z from "zod/mini";
import { HTTPS_PORT } from "../defaults.ts";
import { quote } from "../problem.ts";
import {
  MAX_PORT,
  readIp,
  readListenAddress,
  readNameserver,
  readPort,
  readRanges,
} from "../values/address.ts";
import { readBackend } from "../values/backend.ts";
import { readHostname, readRouteHost } from "../values/host.ts";
import { readPattern } from "../values/pattern.ts";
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

const VERSION = 1;
const MAX_WORKERS = 64;
const MAX_STREAK = 100;
const TEXT_OR_NUMBER = { type: ["string", "integer"] };

const label = matching(/^[^\p{C}]{1,300}$/u, "a usable name", "Use up to 300 printable characters.");
const account = matching(/^[\w.@$-]{1,256}$/, "a user or group", "Give its name or its number.");
const listen = scalar(readListenAddress, TEXT_OR_NUMBER);
const ranges = z.pipe(
  list(scalar(readRanges)),
  z.transform((groups) => groups.flat()),
);

function readRedirectPort(text: string): number | undefined {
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
  listen,
  protocol: choice("tls", "http", "tcp"),
  ipv6_only: flag,
  reuse_port: flag,
  accept_proxy: ranges,
  redirect_https: scalar(readRedirectPort, { type: ["boolean", "integer"] }),
  allow: ranges,
  deny: ranges,
});

export const listenerSchema = either(listen, listenerKeys);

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
  host: scalar(readHostname),
});

export const routeSchema = section({
  name: label,
  enabled: flag,
  host: list(scalar(readRouteHost)),
  regex: list(scalar((text) => readPattern("regex", text))),
  glob: list(scalar((text) => readPattern("glob", text))),
  default: flag,
  alpn: list(
    matching(/^[!-+\--~]{1,255}$/, "an ALPN protocol", "Write one such as h2, or several as [h2, http/1.1]."),
  ),
  listeners: list(label),
  action: choice("forward", "block", "drop"),
  to: list(scalar(readBackend, TEXT_OR_NUMBER)),
  balance: choice("round_robin", "least_connections", "failover", "client_hash"),
  proxy_protocol: choice("v1", "v2"),
  source: scalar(readIp),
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
  timeouts: section({
    hello: duration(),
    connect: duration(),
    idle: duration({ allowZero: true }),
    drain: duration({ allowZero: true }),
    drop: duration(),
  }),
  log: section({
    access: flag,
    format: choice("text", "json"),
    level: choice("error", "warning", "info", "debug"),
  }),
  resolver: section({
    nameservers: list(scalar(readNameserver)),
    search: list(scalar(readHostname)),
    mode: choice("ipv4_first", "ipv6_first", "ipv4_only", "ipv6_only"),
  }),
});

export type FileKeys = z.output<typeof fileSchema>;
export type ListenerKeys = z.output<typeof listenerKeys>;
export type RouteKeys = z.output<typeof routeSchema>;
export type HealthKeys = z.output<typeof health>;
