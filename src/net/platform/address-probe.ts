// The one rule for whether this machine has an address: the kernel lets a socket bind it. A list of interfaces
// would miss those that have no carrier, and would count an IPv6 address that is still tentative.
import type { IpAddress, SocketAddress } from "../../address/socket-address.ts";
import { zoneOf } from "../../address/zone.ts";
import { EADDRNOTAVAIL, EINVAL, ENODEV, ENXIO } from "./errno.ts";
import { isWildcard } from "./platform.ts";

/** Whether it names an IP that can come and go. */
export function mayBeAbsent(address: SocketAddress): address is IpAddress {
  return address.kind === "ip" && !isWildcard(address.ip) && address.ip !== "127.0.0.1";
}

/** Whether the result of a bind means only that the address, or the interface of its zone, is not there. */
export function meansAbsent({ ip }: IpAddress, result: number): boolean {
  if (result === -EADDRNOTAVAIL) return true;
  // The runtime drops a zone that names no interface, and the kernel then finds the address invalid.
  return zoneOf(ip) !== undefined && (result === -ENODEV || result === -ENXIO || result === -EINVAL);
}

/** Undefined if that cannot be told, for lack of a descriptor say. */
export async function isAbsent(address: IpAddress): Promise<boolean | undefined> {
  const { bindDgramServer } = await import("./portable/listen.ts");
  const probe = await bindDgramServer({ ...address, port: 0 }, false);
  if (typeof probe === "number") return meansAbsent(address, probe) || undefined;
  probe.close();
  return false;
}
