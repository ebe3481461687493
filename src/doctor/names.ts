// Where the routes' names point. Clients may use other name servers, or come through a NAT or a
// balancer that cannot be seen from here, so nothing found here is a fault.
import ipaddr from "ipaddr.js";
import { isIpv6, withoutZone } from "../address/ip.ts";
import { isLocalIp, listInterfaceIps } from "../address/local-ips.ts";
import { Pattern } from "../address/pattern.ts";
import type { Config, Route } from "../model/config.ts";
import type { Resolution } from "../model/resolution.ts";
import { forwardingRoutes, hostsOf, listenersOf } from "./targets.ts";
import { ok, type Verdict, warning } from "./verdict.ts";

export interface RoutedName {
  route: Route;
  name: string;
}

/** Leaves out the names that are not meant to point here in this machine's DNS. */
export function listNames(config: Config): RoutedName[] {
  if (config.dns?.redirectRoutes) return [];
  const redirected = config.dns?.redirect.map((glob) => new Pattern("glob", glob)) ?? [];
  return forwardingRoutes(config).flatMap((route) => {
    const direct = listenersOf(route, config).some(
      (it) => it.address.kind === "ip" && it.acceptProxy.length === 0,
    );
    const isOwnBackend = (name: string): boolean =>
      route.backends.some((it) => it.kind === "template" || (it.kind === "hostname" && it.hostname === name));
    return hostsOf(route)
      .filter((name) => direct && !name.startsWith("*") && !isOwnBackend(name))
      .filter((name) => !redirected.some((glob) => glob.test(name)))
      .map((name) => ({ route, name }));
  });
}

/** The public address that most of the names have, which is probably the NAT's. */
export function findFront(resolutions: Resolution[]): string | undefined {
  const ips = resolutions
    .flatMap((it) => ("ips" in it ? it.ips : []))
    .filter((ip) => isPublic(ip) && !isIpv6(ip));
  const groups = [...Map.groupBy(ips, (ip) => ip).values()];
  return groups.find(({ length }) => length > 1 && length > resolutions.length / 2)?.[0];
}

export function judgeName(
  { route, name }: RoutedName,
  resolution: Resolution,
  front: string | undefined,
): Verdict {
  if ("error" in resolution)
    return warning(
      "dns",
      `${name} does not resolve here: ${resolution.error}`,
      "Add a DNS record that points at this machine.",
    );
  const { ips } = resolution;
  const points = `${name} points at ${ips.slice(0, 3).join(", ")}`;
  const fix = "Point it at this machine, unless that address forwards here.";
  if (ips.some((ip) => isLocalIp(ip) || ip.startsWith("127.")))
    return ok("dns", `${name} points at this machine`);
  if (route.backends.some((backend) => backend.kind === "ip" && ips.includes(backend.ip)))
    return warning(
      "dns",
      `${points}, its backend, so clients bypass the router`,
      "Point it at this machine.",
    );
  if (!ips.some(isPublic) || hasPublicIpv4())
    return warning("dns", `${points}, which is not this machine`, fix);
  if (front && !ips.includes(front))
    return warning("dns", `${points}, but most names point at ${front}`, fix);
  return ok("dns", `${points}, taken to be a NAT in front of this machine`);
}

/** The ranges for documentation count as public, since they stand for such addresses. */
function isPublic(ip: string): boolean {
  return ["unicast", "reserved"].includes(ipaddr.parse(withoutZone(ip)).range());
}

function hasPublicIpv4(): boolean {
  const own = listInterfaceIps() ?? [];
  return own.some(({ ip }) => !isIpv6(ip) && ipaddr.parse(ip).range() === "unicast");
}
