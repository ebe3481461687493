// What every configuration format is read into. Plain data, with all defaults filled in, so that it
// can cross threads. Durations are milliseconds, names are normalized and IPs are canonical text.
import type { AddressRange } from "../address/range.ts";
import type { IpAddress, SocketAddress } from "../address/socket-address.ts";
import type { Refusal } from "./close-reason.ts";

export interface Config {
  listeners: Listener[];
  /** The file named no listeners, so the router may pick another port if it cannot bind 443. */
  implicitListeners: boolean;
  /** The clients that every listener refuses. Each listener's `access` has them too. */
  deny?: AddressRange[];
  /** In file order, disabled ones included. */
  routes: Route[];
  timeouts: Timeouts;
  log: LogSettings;
  resolver: ResolverSettings;
  limits: Limits;
  /** Routes see a name with the capitals, final dot and port that the client sent, and patterns heed case. */
  namesAsSent: boolean;
  /** Long streams are read in large pieces, and QUIC datagrams cross the kernel several at a time. */
  batching: boolean;
  stats?: StatsSettings;
  dns?: DnsSettings;
  workers?: number;
  user?: string;
  group?: string;
  /** Having dropped root, the router may still bind ports below 1024. */
  keepLowPorts?: boolean;
}

export type Protocol = "tls" | "http" | "tcp" | "quic" | "postgres";

/** An empty `allow` admits everyone; `deny` wins over `allow`. */
export interface AccessRules {
  allow: AddressRange[];
  deny: AddressRange[];
}

export interface Listener {
  name: string;
  /** A bare port is `::`, which also takes IPv4 unless `ipv6Only` is set. */
  address: SocketAddress;
  protocol: Protocol;
  ipv6Only: boolean;
  reusePort: boolean;
  /** These peers must send a PROXY header, and no others may. */
  acceptProxy: AddressRange[];
  /** The HTTPS port that unmatched HTTP requests are redirected to; `requested` keeps that of the request. */
  redirectPort?: number | "requested";
  access?: AccessRules;
  /** Absent: the router's. */
  accessLog?: AccessLog | false;
  /** Logs the first bytes of requests that cannot be parsed. */
  dumpRequests?: boolean;
  /** A malformed, oversized or cut-off request counts as one without a name, instead of being refused. */
  routeUnreadable?: boolean;
  /** On an http listener, the first request routes the connection, and later ones are not looked at. */
  firstRequestOnly?: boolean;
  /** On an http listener, the first request is routed by its Host field, whatever its request line holds. */
  anyRequestLine?: boolean;
  /** A unix socket keeps the permissions that the umask gives it, instead of being open to all. */
  ownerOnly?: boolean;
  /** Replaces the alerts and statuses that tell a client why it is refused. */
  refusal?: { bytes: number[]; silentFor: Refusal[] };
}

/** Hosts are exact names or start with `*.`. */
export type Match =
  | { kind: "host"; hosts: string[] }
  | { kind: "regex"; patterns: string[] }
  | { kind: "glob"; patterns: string[] }
  /** It may be only for clients that give no name, or only for those of them that do not speak TLS. */
  | { kind: "default"; only?: "nameless" | "not_tls" };

/** Without a port, a backend is dialled on the listener's. */
export type Backend =
  | { kind: "ip"; ip: string; port?: number }
  | { kind: "unix"; path: string }
  /** A final dot keeps the search domains from being tried. */
  | { kind: "hostname"; hostname: string; port?: number }
  /** The client's name picks the host: `$1`…`$9` are captures, and `*` alone is the whole name. */
  | { kind: "template"; template: string; port?: number };

export type Action = "forward" | "block" | "drop";
export type Balance = "round_robin" | "least_connections" | "failover" | "client_hash";
export type ProxyVersion = "v1" | "v2";

export interface Route {
  /** Unique within the file. Logs and counters know the route by it. */
  name: string;
  /** Where the route starts in its file. */
  line?: number;
  enabled: boolean;
  match: Match;
  /** Empty: any protocol. */
  alpn: string[];
  /** Names of the listeners that it serves. */
  listeners: string[];
  action: Action;
  /** Empty unless the action is `forward`. */
  backends: Backend[];
  balance: Balance;
  proxyProtocol?: ProxyVersion;
  /** The IP to dial from, or `client` for the client's own address and port. */
  source?: string;
  via?: Via;
  /** Bytes a second, for each connection and direction. It replaces the overall limit. */
  bandwidth?: number;
  /** What becomes of the X-Forwarded-For that a request came with. Absent: requests pass untouched. */
  forwardedFor?: "replace" | "append";
  /** A port in an HTTP request's Host overrides that of a template backend. */
  requestedPort?: boolean;
  /** If no backend's name resolves, the client goes to the listener's default route. */
  defaultIfUnresolved?: boolean;
  /** Absent: no probes. */
  health?: HealthCheck;
  access?: AccessRules;
  /** Ranges that a template backend may resolve to, beyond public addresses. */
  allowDestinations: AddressRange[];
}

/** A proxy that reaches a route's backends. */
export interface Via {
  scheme: "socks5" | "http" | "https";
  /** A host name or an IP. */
  host: string;
  port: number;
  credentials?: { user: string; password: string };
}

export interface HealthCheck {
  interval: number;
  timeout: number;
  /** Failures in a row that mark a backend down. */
  fall: number;
  /** Successes in a row that mark it up again. */
  rise: number;
  /** The file says nothing of health. */
  implicit?: true;
  /** Absent: the port that traffic goes to. */
  port?: number;
  /** Absent: the probe only connects. */
  request?: {
    path: string;
    /** Absent: HTTP for traffic from an http listener, else HTTPS. */
    scheme?: "http" | "https";
    /** Sent as SNI and Host. */
    host: string;
  };
}

export interface Timeouts {
  /** May be Infinity, as may `connect`. */
  hello: number;
  connect: number;
  /** Zero: never. */
  idle: number;
  /** How long a router that is told to stop still accepts, while /healthz fails. */
  grace: number;
  drain: number;
  /** How long `action: drop` holds a connection. */
  drop: number;
}

export type LogFormat = "text" | "json";
export type LogLevel = "error" | "warning" | "info" | "debug";

export type LogDestination =
  | { kind: "stdout" | "stderr" }
  /** `mode` is for a file that has to be made. */
  | { kind: "file"; path: string; mode?: number }
  | { kind: "syslog"; facility: number; socket: string };

export interface AccessLog {
  to: LogDestination;
  /** A line with `{field}` or `{field|if absent}` in it, in place of the usual one. See ACCESS_FIELDS. */
  template?: string;
}

export interface LogSettings {
  /** Where the router's own events go. */
  to: LogDestination;
  access: AccessLog | false;
  format: LogFormat;
  level: LogLevel;
}

/** Each is absent for no limit. */
export interface Limits {
  connections?: number;
  connectionsPerClient?: number;
  newConnectionsPerClient?: { count: number; period: number };
  /** Bytes a second, shared by all connections and both directions. */
  bandwidth?: number;
  /** As a route's `bandwidth`, which comes first. Among these, the first that matches wins. */
  names: { globs: string[]; bandwidth: number }[];
}

export interface StatsSettings {
  address: SocketAddress;
  password?: string;
}

export type DnsUpstream =
  { transport: "udp" | "tcp" | "tls"; host: string; port: number } | { transport: "https"; url: string };

export interface DnsSettings {
  address: IpAddress;
  /** Globs. `drop` is tried first. */
  redirect: string[];
  /** Names that a route other than a default takes are redirected too. */
  redirectRoutes: boolean;
  drop: string[];
  ipv4: string[];
  ipv6: string[];
  ttl: number;
  /** Absent: other queries are refused. */
  upstream?: DnsUpstream;
  /** The clients that are answered. */
  allow: AddressRange[];
}

export type ResolverMode = "ipv4_first" | "ipv6_first" | "ipv4_only" | "ipv6_only";

export interface ResolverSettings {
  /** Empty: the system's. */
  nameservers: { ip: string; port: number }[];
  /** Absent: the system's, unless `nameservers` is set. */
  search?: string[];
  /** The search domains also apply to names that clients choose. */
  searchRequested?: boolean;
  mode: ResolverMode;
}
