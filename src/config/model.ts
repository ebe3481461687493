// What every configuration format is read into. Plain data, with all defaults filled in, so that it
// can cross threads. Durations are milliseconds, names are normalized and IPs are canonical text.
import type { AddressRange } from "../address/range.ts";
import type { SocketAddress } from "../address/socket-address.ts";

export interface Config {
  listeners: Listener[];
  /** The file named no listeners, so the router may pick another port if it cannot bind 443. */
  implicitListeners: boolean;
  /** In file order, disabled ones included. */
  routes: Route[];
  timeouts: Timeouts;
  log: LogSettings;
  resolver: ResolverSettings;
  workers?: number;
  user?: string;
  group?: string;
}

export type Protocol = "tls" | "http" | "tcp";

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
  /** The HTTPS port that unmatched HTTP requests are redirected to. */
  redirectPort?: number;
  access?: AccessRules;
}

/** Hosts are exact names or start with `*.`. */
export type Match =
  | { kind: "host"; hosts: string[] }
  | { kind: "regex"; patterns: string[] }
  | { kind: "glob"; patterns: string[] }
  | { kind: "default" };

/** Without a port, a backend is dialled on the listener's. */
export type Backend =
  | { kind: "ip"; ip: string; port?: number }
  | { kind: "unix"; path: string }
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
  /** The IP to dial from. */
  source?: string;
  /** Absent: no probes. */
  health?: HealthCheck;
  access?: AccessRules;
  /** Ranges that a template backend may resolve to, beyond public addresses. */
  allowDestinations: AddressRange[];
}

export interface HealthCheck {
  interval: number;
  timeout: number;
  /** Failures in a row that mark a backend down. */
  fall: number;
  /** Successes in a row that mark it up again. */
  rise: number;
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
  hello: number;
  connect: number;
  /** Zero: never. */
  idle: number;
  drain: number;
  /** How long `action: drop` holds a connection. */
  drop: number;
}

export type LogFormat = "text" | "json";
export type LogLevel = "error" | "warning" | "info" | "debug";

export interface LogSettings {
  access: boolean;
  format: LogFormat;
  level: LogLevel;
}

export type ResolverMode = "ipv4_first" | "ipv6_first" | "ipv4_only" | "ipv6_only";

export interface ResolverSettings {
  /** Empty: the system's. */
  nameservers: { ip: string; port: number }[];
  /** Absent: the system's, unless `nameservers` is set. */
  search?: string[];
  mode: ResolverMode;
}
