import ipaddr from "ipaddr.js";
import { isIpv6, withoutZone } from "../address/ip.ts";
import { isLocalIp, listInterfaceIps } from "../address/local-ips.ts";
import { Pattern } from "../address/pattern.ts";
import type { Diagnosis } from "../control/messages.ts";
import type { Config, Route } from "../model/config.ts";
import type { Resolution } from "../model/resolution.ts";
import { ok, warning } from "./diagnosis.ts";
import { forwardingRoutes, hostsOfRoute, listenersOfRoute } from "./targets.ts";

interface RoutedName {
  route: Route;
  name: string;
}

type ResolvedName = RoutedName & { resolution: Resolution };

/** Lists the routes' names that should resolve to this machine. */
export function listRoutedNames(config: Config): RoutedName[] {
  if (config.dns?.redirectRoutes) return [];
  const redirected = config.dns?.redirect.map((glob) => new Pattern("glob", glob)) ?? [];
  return forwardingRoutes(config).flatMap((route) => {
    const listeners = listenersOfRoute(route, config);
    const isDirect = listeners.some((it) => it.address.kind === "ip" && it.acceptProxy.length === 0);
    const isOwnBackend = (name: string): boolean =>
      route.backends.some((it) => it.kind === "template" || (it.kind === "hostname" && it.hostname === name));
    return hostsOfRoute(route)
      .filter((name) => isDirect && !name.startsWith("*") && !isOwnBackend(name))
      .filter((name) => !redirected.some((glob) => glob.test(name)))
      .map((name) => ({ route, name }));
  });
}

/** Checks where names point. This only warns, since clients may use other name servers, a NAT or a balancer. */
export function checkDnsRecords(names: ResolvedName[]): Diagnosis[] {
  const natIp = guessNatIp(names);
  return names.map((name) => ({ ...checkName(name, natIp), route: name.route.name }));
}

/** Returns the public IPv4 address that most of the names share, if there is one. */
function guessNatIp(names: ResolvedName[]): string | undefined {
  const ips = names
    .flatMap(({ resolution }) => ("ips" in resolution ? resolution.ips : []))
    .filter((ip) => isPublic(ip) && !isIpv6(ip));
  const groups = [...Map.groupBy(ips, (ip) => ip).values()];
  return groups.find(({ length }) => length > 1 && length > names.length / 2)?.[0];
}

function checkName({ route, name, resolution }: ResolvedName, natIp: string | undefined): Diagnosis {
  if ("error" in resolution) {
    const fix = "Add a DNS record that points at this machine.";
    return warning("dns", `${name} does not resolve here: ${resolution.error}`, fix);
  }
  const { ips } = resolution;
  const pointsAt = `${name} points at ${ips.slice(0, 3).join(", ")}`;
  if (ips.some((ip) => isLocalIp(ip) || ip.startsWith("127.")))
    return ok("dns", `${name} points at this machine`);
  if (route.backends.some((backend) => backend.kind === "ip" && ips.includes(backend.ip))) {
    const fix = "Point it at this machine.";
    return warning("dns", `${pointsAt}, its backend, so clients bypass the router`, fix);
  }
  const fix = "Point it at this machine, unless that address forwards here.";
  if (!ips.some(isPublic) || hasPublicIpv4())
    return warning("dns", `${pointsAt}, which is not this machine`, fix);
  if (natIp && !ips.includes(natIp))
    return warning("dns", `${pointsAt}, but most names point at ${natIp}`, fix);
  return ok("dns", `${pointsAt}, taken to be a NAT in front of this machine`);
}

/** Reserved ranges count as public, since documentation uses them in place of public addresses. */
function isPublic(ip: string): boolean {
  return ["unicast", "reserved"].includes(ipaddr.parse(withoutZone(ip)).range());
}

function hasPublicIpv4(): boolean {
  const own = listInterfaceIps() ?? [];
  return own.some(({ ip }) => !isIpv6(ip) && ipaddr.parse(ip).range() === "unicast");
}
