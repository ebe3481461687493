// The model that every configuration format is read into. It is plain data, so that it can cross threads.
// Durations are in milliseconds, bandwidths in bytes a second, names are normalized and IPs are canonical text.
//
// `Settings` adds a schema's keys in camelCase: the route key `proxy_protocol` is `Route.proxyProtocol`. The
// members listed here are built in config/build, or set only by the readers of other tools' formats.

import type { AddressRange } from "../address/range.ts";
import type { IpAddress, SocketAddress } from "../address/socket-address.ts";
import type { Refusal } from "./close-reason.ts";
import type * as file from "./schema/file.ts";
import type { healthSchema } from "./schema/health.ts";
import type { listenerSchema } from "./schema/listener.ts";
import type { routeSchema } from "./schema/route.ts";
import type { Settings } from "./schema/section.ts";
import type { ValueOf } from "./schema/value-type.ts";
import type { Backend } from "./values/backend.ts";
import type { LogDestination } from "./values/log.ts";
import type { AllowedBackend, HostAndPort } from "./values/site.ts";
import type { Via } from "./values/url.ts";

export type { AllowedBackend, Backend, HostAndPort, LogDestination, Via };

export interface Config extends Settings<typeof file.fileSchema.keys> {
  listeners: Listener[];
  /** The file named no listeners, so the router may pick another port if it cannot bind 443. */
  implicitListeners: boolean;
  /** The routes are in file order, and include disabled ones. */
  routes: Route[];
  sites: Site[];
  /** The file with the private key by which sites know this router. It is set if there are sites. */
  routerKeyFile?: string;
  routers: JoinedRouter[];
  timeouts: Timeouts;
  log: LogSettings;
  resolver: ResolverSettings;
  limits: Limits;
  stats?: StatsSettings;
  dns?: DnsSettings;
  /** After dropping root, the router may still bind ports below 1024. */
  keepLowPorts?: boolean;
}

/** An empty `allow` admits everyone, and `deny` wins over `allow`. */
export interface AccessRules {
  allow: AddressRange[];
  deny: AddressRange[];
}

export interface Listener extends Settings<typeof listenerSchema.keys> {
  name: string;
  /** A bare port has the IP `::`, which also takes IPv4 unless `ipv6Only` is set. */
  address: SocketAddress;
  /** The HTTPS port that unmatched HTTP requests are redirected to. `requested` keeps the request's port. */
  redirectPort?: number | "requested";
  access?: AccessRules;
  /** Undefined means the router's access log. */
  accessLog?: AccessLog | false;
  /** On an http listener, the first request routes the connection, and later ones are not inspected. */
  firstRequestOnly?: boolean;
  /** On an http listener, the first request is routed by its Host field, whatever its request line holds. */
  anyRequestLine?: boolean;
  /** A unix socket keeps the permissions that the umask gives it, instead of being open to all. */
  ownerOnly?: boolean;
  /** It stands for a router that this site has joined, which decides when its clients have been idle too long. */
  isRouter?: true;
  /** A refused client gets `bytes` in place of an alert or a status, or nothing for the reasons in `silentFor`. */
  refusal?: { bytes: number[]; silentFor: Refusal[] };
}

export type Protocol = Listener["protocol"];

export interface Route extends Settings<typeof routeSchema.keys> {
  /** The name is unique, and identifies the route in logs and counters. */
  name: string;
  line?: number;
  match: Match;
  listeners: string[];
  /** The list is empty unless the action is `forward`. */
  backends: Backend[];
  /** The proxy that `via` names. */
  via?: Via;
  /** The sites that `via` names. `listBackendsOf` pairs them with the backends. */
  sites?: string[];
  /** How the client is put in X-Forwarded-For. Undefined means that requests pass untouched. */
  forwardedFor?: "replace" | "append";
  /** Undefined means no probes. */
  health?: HealthCheck;
  access?: AccessRules;
}

export type RouteAction = Route["action"];
export type Balance = Route["balance"];
export type ProxyVersion = NonNullable<Route["proxyProtocol"]>;

export type Match =
  /** Each host is an exact name, or starts with `*.`. */
  | { kind: "host"; hosts: string[] }
  | { kind: "regex"; patterns: string[] }
  | { kind: "glob"; patterns: string[] }
  /** `only` narrows a default route to clients that send no name, or that do not speak TLS. */
  | { kind: "default"; only?: Exclude<ValueOf<typeof routeSchema.keys.default.type>, boolean> };

export interface HealthCheck extends Settings<typeof healthSchema.keys> {
  /** The route has no `health` key. */
  implicit?: true;
  /** Undefined means that the probe only connects. */
  request?: {
    path: string;
    /** Undefined means HTTP behind an http listener, and HTTPS otherwise. */
    scheme?: ValueOf<typeof healthSchema.keys.scheme.type>;
    /** The host is sent as SNI and as the Host field. */
    host: string;
  };
}

/** A network that dials this router. */
export interface Site {
  name: string;
  /** The fingerprint of the site's public key. */
  key: string;
  /** The address that the site's token gave for this router. */
  address?: HostAndPort;
}

/** A router that this machine dials, as a site. */
export interface JoinedRouter {
  name: string;
  address: HostAndPort;
  /** The fingerprint of the router's public key. */
  key: string;
  /** The file with this site's private key. */
  keyFile: string;
  allow: AllowedBackend[];
}

export type Timeouts = Settings<typeof file.timeoutsSchema.keys>;

export interface LogSettings extends Settings<typeof file.logSchema.keys> {
  access: AccessLog | false;
}

export type LogFormat = LogSettings["format"];
export type LogLevel = LogSettings["level"];

export interface AccessLog {
  to: LogDestination;
  /** A line with placeholders for ACCESS_FIELDS, which replaces the usual format. */
  template?: string;
}

export interface Limits extends Settings<typeof file.limitsSchema.keys> {
  /** The first entry that matches a connection's name limits it, unless its route has a `bandwidth`. */
  names: { globs: string[]; bandwidth: number }[];
}

export interface StatsSettings extends Settings<typeof file.statsSchema.keys> {
  address: SocketAddress;
}

export interface DnsSettings extends Settings<typeof file.dnsSchema.keys> {
  address: IpAddress;
  /** Globs for the names that are answered with `ipv4` and `ipv6`. */
  redirect: string[];
  /** Names that match a route, other than a default route, are redirected too. */
  redirectRoutes: boolean;
}

export type ResolverSettings = Settings<typeof file.resolverSchema.keys>;
export type ResolverMode = ResolverSettings["mode"];
