// IPs are passed around as canonical text. IPv4 is converted without the library, which is too slow for the hot path.
import ipaddr from "ipaddr.js";
import { ignoreErrors } from "../util/ignore-errors.ts";

const DOT = 0x2e;
const ZERO = 0x30;
// This replaces `net.isIP`, since loading `node:net` would add a tenth to a worker's start-up time.
const IPV4 = /^(?:(?:25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)(?:\.(?!$)|$)){4}$/;
const IPV6_CHARACTERS = /^(?:[\da-f]{0,4}:){2,8}(?:[\da-f]{0,4}|[\d.]{7,15})$/i;

export function isIpv6(ip: string): boolean {
  return ip.includes(":");
}

/** Returns the canonical text of an IP. Anything else gives undefined, including octal, short forms and zones. */
export function parseIp(text: string): string | undefined {
  if (IPV4.test(text)) return text;
  // The library alone would also accept zones, and embedded IPv4 addresses that are not plain decimal.
  const lastGroup = text.slice(text.lastIndexOf(":") + 1);
  if (!IPV6_CHARACTERS.test(text) || (lastGroup.includes(".") && !IPV4.test(lastGroup))) return undefined;
  const bytes = ignoreErrors(() => ipToBytes(text));
  return bytes && readIpv6(bytes, 0);
}

export function withoutZone(ip: string): string {
  return ip.replace(/%.*/s, "");
}

/** Whether a socket that is bound to `bound` takes the traffic for `ip`. Unless it is `ipv6Only`, `::` takes IPv4 too. */
export function coversIp(bound: string, ip: string, ipv6Only: boolean): boolean {
  if (bound === "::") return isIpv6(ip) || !ipv6Only;
  return bound === ip || (bound === "0.0.0.0" && !isIpv6(ip));
}

export function readIpv4(bytes: Uint8Array, at: number): string {
  return `${bytes[at]}.${bytes[at + 1]}.${bytes[at + 2]}.${bytes[at + 3]}`;
}

/** Formats 16 bytes as text. An IPv4-mapped address is returned as IPv4. */
export function readIpv6(bytes: Uint8Array, at: number): string {
  let prefix = 0;
  for (let i = 0; i < 10; i++) prefix |= bytes[at + i] as number;
  if (prefix === 0 && bytes[at + 10] === 0xff && bytes[at + 11] === 0xff) return readIpv4(bytes, at + 12);
  return new ipaddr.IPv6(Array.from(bytes.subarray(at, at + 16))).toRFC5952String();
}

/** Writes the 4 or 16 bytes of a valid IP. */
export function writeIp(ip: string, bytes: Uint8Array, at: number): void {
  if (isIpv6(ip)) {
    bytes.set(ipaddr.IPv6.parse(withoutZone(ip)).toByteArray(), at);
    return;
  }
  let octet = 0;
  for (let i = 0; i < ip.length; i++) {
    const code = ip.charCodeAt(i);
    if (code === DOT) {
      bytes[at++] = octet;
      octet = 0;
    } else octet = octet * 10 + code - ZERO;
  }
  bytes[at] = octet;
}

export function ipToBytes(ip: string): Uint8Array {
  const bytes = new Uint8Array(isIpv6(ip) ? 16 : 4);
  writeIp(ip, bytes, 0);
  return bytes;
}
