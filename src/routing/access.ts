import { ipToBytes, readIpv4 } from "../address/ip.ts";
import { type AddressRange, findRange, parseRangesOrThrow } from "../address/range.ts";
import type { IpAddress, SocketAddress } from "../address/socket-address.ts";
import type { AccessRules } from "../model/config.ts";

/** Returns why the rules deny the client, or undefined if they admit it. */
export function findDenial(rules: AccessRules | undefined, client: SocketAddress): string | undefined {
  if (!rules) return undefined;
  const denied = findRange(rules.deny, client);
  if (denied) return `the client is in deny: ${denied.text}`;
  if (rules.allow.length === 0 || findRange(rules.allow, client)) return undefined;
  return "the client is not in allow";
}

// These come from IANA's special-purpose address registries, plus all IPv6 outside 2000::/3.
const NON_PUBLIC = parseRangesOrThrow(
  "loopback",
  "private",
  "0.0.0.0/8",
  "169.254.0.0/16",
  "192.0.0.0/24",
  "198.18.0.0/15",
  "224.0.0.0/3",
  "::/3",
  "4000::/2",
  "8000::/1",
  "2001::/32",
);
const NAT64 = parseRangesOrThrow("64:ff9b::/96");
const SIX_TO_FOUR = parseRangesOrThrow("2002::/16");

/** Applies `mayDial` to a name that a proxy will resolve. Only a name that is plainly local can be refused. */
export function mayAskProxyFor(hostname: string, allowed: readonly AddressRange[]): boolean {
  // Resolvers read a name that ends in a number as an address in octal, hexadecimal or short form.
  const isLocal = /(?:^|\.)(?:localhost|\d+|0x[\da-f]*)$/.test(hostname);
  return !isLocal || mayDial({ kind: "ip", ip: "127.0.0.1", port: 0 }, allowed);
}

export function isPublicIp(ip: string): boolean {
  return mayDial({ kind: "ip", ip, port: 0 }, []);
}

/** Whether a client's name may lead to the address. It must be in `allowed`, or be public and not this machine's. */
export function mayDial(
  address: IpAddress,
  allowed: readonly AddressRange[],
  isOwnIp: (ip: string) => boolean = () => false,
): boolean {
  if (findRange(allowed, address)) return true;
  // NAT64 and 6to4 addresses embed an IPv4 address, which is where the packets end up.
  const offset = findRange(NAT64, address) ? 12 : findRange(SIX_TO_FOUR, address) ? 2 : undefined;
  if (offset === undefined) return !findRange(NON_PUBLIC, address) && !isOwnIp(address.ip);
  const embeddedIp = readIpv4(ipToBytes(address.ip), offset);
  return !isOwnIp(address.ip) && mayDial({ ...address, ip: embeddedIp }, allowed, isOwnIp);
}
