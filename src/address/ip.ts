// IPs travel as canonical text. IPv4 is converted by hand because every connection needs it.
import { isIP } from "node:net";
import ipaddr from "ipaddr.js";

const DOT = 0x2e;
const ZERO = 0x30;

export function isIpv6(ip: string): boolean {
  return ip.includes(":");
}

/** The canonical text of an IP, or undefined for anything else (octal, short forms and zones included). */
export function parseIp(text: string): string | undefined {
  const family = isIP(text);
  if (family === 4) return text;
  if (family === 0 || text.includes("%") || !ipaddr.IPv6.isValid(text)) return undefined;
  return readIpv6(ipToBytes(text), 0);
}

export function readIpv4(bytes: Uint8Array, at: number): string {
  return `${bytes[at]}.${bytes[at + 1]}.${bytes[at + 2]}.${bytes[at + 3]}`;
}

/** An IPv4-mapped address comes back as IPv4. */
export function readIpv6(bytes: Uint8Array, at: number): string {
  let prefix = 0;
  for (let i = 0; i < 10; i++) prefix |= bytes[at + i] as number;
  if (prefix === 0 && bytes[at + 10] === 0xff && bytes[at + 11] === 0xff) return readIpv4(bytes, at + 12);
  return new ipaddr.IPv6(Array.from(bytes.subarray(at, at + 16))).toRFC5952String();
}

/** Writes the 4 or 16 bytes of a valid IP. */
export function writeIp(ip: string, bytes: Uint8Array, at: number): void {
  if (isIpv6(ip)) {
    bytes.set(ipaddr.IPv6.parse(ip).toByteArray(), at);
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
