import { parseIp } from "../address/ip.ts";
import { normalizeName } from "../address/name.ts";
import { formatPorts, type IpAddress, joinHostPort } from "../address/socket-address.ts";
import { parseZonedIp } from "../address/zone.ts";
import type { Backend, HostAndPort, Listener, Route, Via } from "../model/config.ts";
import { SITE_PREFIX } from "../model/constants.ts";

/** With `lastPort`, each client's backend is dialled on the port that the client connected to. */
type Ports = Pick<IpAddress, "port" | "lastPort">;

/** A backend whose port is settled, by the file or by the listener. */
export type Destination = (Backend & { kind: "unix" }) | (Exclude<Backend, { kind: "unix" }> & Ports);

/** A destination that no longer depends on the client's name. */
export type SettledDestination = Exclude<Destination, { kind: "template" }>;

/** Lists what a route can dial: each of its backends at the first site in `via`, then each at the second, and so on. */
export function listBackendsOf({ backends, sites }: Pick<Route, "backends" | "sites">): Backend[] {
  if (!sites) return backends;
  return sites.flatMap((site) =>
    backends.map((backend) => (backend.kind === "unix" ? backend : { ...backend, site })),
  );
}

/** Lists the sites that a route names, in `via` or in its backends. */
export function sitesOfRoute({ backends, sites }: Pick<Route, "backends" | "sites">): string[] {
  return sites ?? [...new Set(backends.flatMap(({ site }) => site ?? []))];
}

/** Gives a backend without a port that of the listener. For a unix listener, it uses the protocol's usual port. */
export function destinationOf(backend: Backend, { address, protocol }: Listener): Destination {
  if (backend.kind === "unix") return backend;
  if (backend.port !== undefined) return { ...backend, port: backend.port };
  if (address.kind === "unix")
    return { ...backend, port: protocol === "http" ? 80 : protocol === "postgres" ? 5432 : 443 };
  const { port, lastPort } = address;
  return lastPort === undefined ? { ...backend, port } : { ...backend, port, lastPort };
}

export function hasPortRange(destination: Destination): boolean {
  return destination.kind !== "unix" && destination.lastPort !== undefined;
}

/** Formats a backend as the file writes it. */
export function formatBackend(backend: Backend | Destination): string {
  if (backend.kind === "unix") return `unix:${backend.path}`;
  const site = backend.site === undefined ? "" : `${SITE_PREFIX}${backend.site}/`;
  const host =
    backend.kind === "ip" ? backend.ip : backend.kind === "hostname" ? backend.hostname : backend.template;
  return site + (backend.port === undefined ? host : joinHostPort(host, formatPorts(backend as Ports)));
}

/** Formats a route's sites or its proxy. Returns null if it has no `via`. */
export function describeVia({ via, sites }: Pick<Route, "via" | "sites">): string | null {
  return via ? formatVia(via) : (sites?.map((site) => SITE_PREFIX + site).join(", ") ?? null);
}

/** Formats a proxy's URL without its credentials. */
export function formatVia({ scheme, host, port }: Via): string {
  return `${scheme}://${joinHostPort(host, port)}`;
}

export function destinationOfHost({ host, port }: HostAndPort): Destination & { kind: "ip" | "hostname" } {
  if (parseZonedIp(host) === undefined) return { kind: "hostname", hostname: host, port };
  return { kind: "ip", ip: host, port };
}

/** Fills in `*` or `$1` to `$9`. Returns undefined if the result is not a host name. */
export function expandTemplate(
  { template, port, site }: Destination & { kind: "template" },
  name: string,
  captures: readonly string[],
): (Destination & { kind: "ip" | "hostname" }) | undefined {
  const text = template === "*" ? name : template.replace(/\$([1-9])/g, (_, n) => captures[n - 1] ?? "");
  const hostname = normalizeName(text);
  if (hostname === undefined) return undefined;
  const ip = parseIp(hostname);
  return ip === undefined ? { kind: "hostname", hostname, port, site } : { kind: "ip", ip, port, site };
}
