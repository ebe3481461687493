import type { HealthCheck, Listener, LogSettings, Timeouts } from "./config.ts";

export const HTTPS_PORT = 443;
export const DNS_PORT = 53;
export const MAX_WORKERS = 64;

export const DEFAULT_TIMEOUTS: Readonly<Timeouts> = {
  hello: 10_000,
  connect: 5000,
  idle: 3_600_000,
  grace: 0,
  drain: 30_000,
  drop: 180_000,
};
export const DEFAULT_HEALTH: Readonly<HealthCheck> = { interval: 2000, timeout: 2000, fall: 3, rise: 2 };
export const DEFAULT_LOG: Readonly<LogSettings> = {
  to: { kind: "stdout" },
  access: { to: { kind: "stdout" } },
  format: "text",
  level: "info",
};
export const SYSLOG_SOCKET = "/dev/log";

/** The listener of a file that names none. */
export function implicitListener(): Listener {
  return {
    name: "https",
    address: { kind: "ip", ip: "::", port: HTTPS_PORT },
    protocol: "tls",
    ipv6Only: false,
    reusePort: false,
    acceptProxy: [],
  };
}
