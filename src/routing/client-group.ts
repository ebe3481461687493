import { ipToBytes, isIpv6, readIpv6 } from "../address/ip.ts";
import type { SocketAddress } from "../address/socket-address.ts";
import { isPublicIp } from "./access.ts";

/** Returns the client as `allow` and `deny` would name it: its IP, or `unix`. */
export function clientAddress(client: SocketAddress): string {
  return client.kind === "ip" ? client.ip : "unix";
}

/** Returns the /64 of a public IPv6 address, since one host can use all of it. Other addresses are unchanged. */
export function clientGroup(address: string): string {
  if (!isIpv6(address) || !isPublicIp(address)) return address;
  const bytes = ipToBytes(address);
  // Outside 2000::/3, a public address stands for an IPv4 host behind NAT64, whose /64 is the whole internet.
  if ((bytes[0] as number) >> 5 !== 1) return address;
  return `${readIpv6(bytes.fill(0, 8), 0)}/64`;
}
