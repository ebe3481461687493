// Every interface has the same link-local network, so such an IPv6 address names its interface after a %
// (RFC 4007, section 11). Only the operator's addresses may do so, never text from the network.
import { isIpv6, parseIp } from "./ip.ts";

const ZONED = /^([^%]+)%([\w.@+-]{1,15})$/;
const LINK_LOCAL = /^fe[89ab][\da-f]:/;

/** As `parseIp`, but an IPv6 address may have a zone. It is dropped where the kernel would ignore it. */
export function parseZonedIp(text: string): string | undefined {
  const [, bare, zone] = ZONED.exec(text) ?? [];
  if (bare === undefined) return parseIp(text);
  const ip = isIpv6(bare) ? parseIp(bare) : undefined;
  return ip !== undefined && LINK_LOCAL.test(ip) ? `${ip}%${zone}` : ip;
}

/** The name or the number of an interface. */
export function zoneOf(ip: string): string | undefined {
  const at = ip.indexOf("%");
  return at < 0 ? undefined : ip.slice(at + 1);
}

/** Whether a canonical IP is link-local, and does not say on which link. */
export function lacksZone(ip: string): boolean {
  return LINK_LOCAL.test(ip) && !ip.includes("%");
}
