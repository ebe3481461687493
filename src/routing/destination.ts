import { parseIp } from "../address/ip.ts";
import { normalizeName } from "../address/name.ts";
import { formatPorts, type IpAddress, joinHostPort, type UnixAddress } from "../address/socket-address.ts";
import { parseZonedIp } from "../address/zone.ts";
import type { Backend, Listener, Via } from "../model/config.ts";

/** With `lastPort`, each client's backend is dialled on the port that the client connected to. */
type Ports = Pick<IpAddress, "port" | "lastPort">;

/** A backend whose port is settled, by the file or by the listener. */
export type Destination = UnixAddress | (Exclude<Backend, UnixAddress> & Ports);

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
  const host =
    backend.kind === "ip" ? backend.ip : backend.kind === "hostname" ? backend.hostname : backend.template;
  return backend.port === undefined ? host : joinHostPort(host, formatPorts(backend as Ports));
}

/** Formats a proxy's URL without its credentials. */
export function formatVia({ scheme, host, port }: Via): string {
  return `${scheme}://${joinHostPort(host, port)}`;
}

export function proxyDestination({ host, port }: Via): Destination & { kind: "ip" | "hostname" } {
  if (parseZonedIp(host) === undefined) return { kind: "hostname", hostname: host, port };
  return { kind: "ip", ip: host, port };
}

/** Fills in `*` or `$1` to `$9`. Returns undefined if the result is not a host name. */
export function expandTemplate(
  { template, port }: Destination & { kind: "template" },
  name: string,
  captures: readonly string[],
): (Destination & { kind: "ip" | "hostname" }) | undefined {
  const text = template === "*" ? name : template.replace(/\$([1-9])/g, (_, n) => captures[n - 1] ?? "");
  const hostname = normalizeName(text);
  if (hostname === undefined) return undefined;
  const ip = parseIp(hostname);
  return ip === undefined ? { kind: "hostname", hostname, port } : { kind: "ip", ip, port };
}
