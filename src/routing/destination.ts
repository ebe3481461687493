import { parseIp } from "../address/ip.ts";
import { normalizeName } from "../address/name.ts";
import { formatPorts, type IpAddress, joinHostPort } from "../address/socket-address.ts";
import { parseZonedIp } from "../address/zone.ts";
import type { Backend, Listener, Via } from "../model/config.ts";

/** With `lastPort`, each client is dialled through to the port of the range that it used. */
type Ports = Pick<IpAddress, "port" | "lastPort">;

/** A backend as one listener reaches it, which settles its port. */
export type Destination =
  | ({ kind: "ip"; ip: string } & Ports)
  | { kind: "unix"; path: string }
  | ({ kind: "hostname"; hostname: string } & Ports)
  | ({ kind: "template"; template: string } & Ports);

/** A unix listener has no port to lend, so its protocol's usual one stands in. */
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

/** As it is written in a file. */
export function formatBackend(backend: Backend | Destination): string {
  if (backend.kind === "unix") return `unix:${backend.path}`;
  const host =
    backend.kind === "ip" ? backend.ip : backend.kind === "hostname" ? backend.hostname : backend.template;
  return backend.port === undefined ? host : joinHostPort(host, formatPorts(backend as Ports));
}

/** Without its credentials. */
export function formatVia({ scheme, host, port }: Via): string {
  return `${scheme}://${joinHostPort(host, port)}`;
}

export function locateProxy({ host, port }: Via): Destination & { kind: "ip" | "hostname" } {
  return parseZonedIp(host) === undefined
    ? { kind: "hostname", hostname: host, port }
    : { kind: "ip", ip: host, port };
}

/** Fills in a template. Undefined if that gives no host name. */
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
