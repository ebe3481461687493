// All interfaces share one link-local network, so a link-local IPv6 address names its interface in a zone, after a %
// (RFC 4007, section 11). Zones are accepted from the operator, never from the network.
import { isIpv6, parseIp } from "./ip.ts";

const ZONED = /^([^%]+)%([\w.@+-]{1,15})$/;
const LINK_LOCAL = /^fe[89ab][\da-f]:/;

/** Parses an IP that may have a zone. The zone is kept only on a link-local address, as the kernel ignores others. */
export function parseZonedIp(text: string): string | undefined {
  const [, bare, zone] = ZONED.exec(text) ?? [];
  if (bare === undefined) return parseIp(text);
  const ip = isIpv6(bare) ? parseIp(bare) : undefined;
  return ip !== undefined && LINK_LOCAL.test(ip) ? `${ip}%${zone}` : ip;
}

/** Returns the IP's zone, which is the name or the index of an interface. */
export function zoneOf(ip: string): string | undefined {
  const at = ip.indexOf("%");
  return at < 0 ? undefined : ip.slice(at + 1);
}

/** Whether a canonical IP is link-local but has no zone. */
export function lacksZone(ip: string): boolean {
  return LINK_LOCAL.test(ip) && !ip.includes("%");
}
