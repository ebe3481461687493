import { ipToBytes, isIpv6 } from "./ip.ts";
import { interfaceIndex } from "./local-ips.ts";
import type { SocketAddress } from "./socket-address.ts";
import { parseZonedIp, zoneOf } from "./zone.ts";

export interface AddressRange {
  /** The range as the user wrote it. */
  text: string;
  /** 4 or 16 bytes. It is empty for the range `unix`, which contains the clients of unix sockets. */
  network: number[];
  bits: number;
  /** Restricts a link-local range to one interface. */
  zone?: string;
}

const MAPPED_PREFIX_BITS = 96;

const NAMED_RANGES = new Map([
  ["loopback", ["127.0.0.0/8", "::1"]],
  ["private", ["10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16", "100.64.0.0/10", "fc00::/7"]],
]);

/** Parses an IP, a CIDR range, `private`, `loopback` or `unix`. Returns undefined for anything else. */
export function parseRanges(text: string): AddressRange[] | undefined {
  const word = text.toLowerCase();
  if (word === "unix") return [{ text, network: [], bits: 0 }];
  const named = NAMED_RANGES.get(word);
  if (named) return parseRangesOrThrow(...named).map((range) => ({ ...range, text }));

  const [, host = "", prefix] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const ip = parseZonedIp(host);
  if (ip === undefined) return undefined;
  const network = Array.from(ipToBytes(ip));
  const zone = zoneOf(ip);
  const mappedBits = isIpv6(host) && !isIpv6(ip) ? MAPPED_PREFIX_BITS : 0;
  const bits = prefix === undefined ? network.length * 8 : Number(prefix) - mappedBits;
  return bits >= 0 && bits <= network.length * 8
    ? [{ text, network, bits, ...(zone && { zone }) }]
    : undefined;
}

export function parseRangesOrThrow(...texts: string[]): AddressRange[] {
  return texts.flatMap((text) => {
    const ranges = parseRanges(text);
    if (!ranges) throw new Error(`${text} is not an address range`);
    return ranges;
  });
}

export function findRange(ranges: readonly AddressRange[], address: SocketAddress): AddressRange | undefined {
  if (ranges.length === 0) return undefined;
  const bytes = address.kind === "ip" ? ipToBytes(address.ip) : new Uint8Array(0);
  return ranges.find(
    (range) => contains(range, bytes) && (range.zone === undefined || isInZone(address, range.zone)),
  );
}

function isInZone(address: SocketAddress, zone: string): boolean {
  const addressZone = address.kind === "ip" ? (address.clientZone ?? zoneOf(address.ip)) : undefined;
  if (addressZone === undefined) return false;
  return (interfaceIndex(addressZone) ?? addressZone) === (interfaceIndex(zone) ?? zone);
}

function contains({ network, bits }: AddressRange, bytes: Uint8Array): boolean {
  if (network.length !== bytes.length) return false;
  for (let i = 0, bitsLeft = bits; bitsLeft > 0; i++, bitsLeft -= 8) {
    const difference = (network[i] as number) ^ (bytes[i] as number);
    if (difference >> Math.max(0, 8 - bitsLeft) !== 0) return false;
  }
  return true;
}
