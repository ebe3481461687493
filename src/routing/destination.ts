import { parseIp } from "../address/ip.ts";
import { normalizeName } from "../address/name.ts";
import { joinHostPort } from "../address/socket-address.ts";
import type { Backend, Listener, Via } from "../config/model.ts";

/** A backend as one listener reaches it, which settles its port. */
export type Destination =
  | { kind: "ip"; ip: string; port: number }
  | { kind: "unix"; path: string }
  | { kind: "hostname"; hostname: string; port: number }
  | { kind: "template"; template: string; port: number };

/** A unix listener has no port to lend, so its protocol's usual one stands in. */
export function destinationOf(backend: Backend, listener: Listener): Destination {
  if (backend.kind === "unix") return backend;
  const usual = listener.protocol === "http" ? 80 : listener.protocol === "postgres" ? 5432 : 443;
  return {
    ...backend,
    port: backend.port ?? (listener.address.kind === "ip" ? listener.address.port : usual),
  };
}

/** As it is written in a file. */
export function formatBackend(backend: Backend): string {
  if (backend.kind === "unix") return `unix:${backend.path}`;
  const host =
    backend.kind === "ip" ? backend.ip : backend.kind === "hostname" ? backend.hostname : backend.template;
  return backend.port === undefined ? host : joinHostPort(host, backend.port);
}

/** Without its credentials. */
export function formatVia({ scheme, host, port }: Via): string {
  return `${scheme}://${joinHostPort(host, port)}`;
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
