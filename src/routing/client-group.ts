import { ipToBytes, isIpv6, readIpv6 } from "../address/ip.ts";
import type { SocketAddress } from "../address/socket-address.ts";
import { isPublicIp } from "./access.ts";

/** The client without its port, as `allow` and `deny` would name it. */
export function clientAddress(client: SocketAddress): string {
  return client.kind === "ip" ? client.ip : "unix";
}

/** A host on the internet can use any address of its IPv6 /64, so that is its group. Any other address is its own. */
export function clientGroup(address: string): string {
  if (!isIpv6(address) || !isPublicIp(address)) return address;
  const bytes = ipToBytes(address);
  // Outside 2000::/3, a public address stands for an IPv4 host behind NAT64, whose /64 is the whole internet.
  if ((bytes[0] as number) >> 5 !== 1) return address;
  return `${readIpv6(bytes.fill(0, 8), 0)}/64`;
}
