// Finds out whether this machine has an address by trying to bind it. A list of interfaces would miss those that have
// no carrier, and would include IPv6 addresses that are still tentative.
import type { IpAddress, SocketAddress } from "../../address/socket-address.ts";
import { zoneOf } from "../../address/zone.ts";
import { EADDRNOTAVAIL, EINVAL, ENODEV, ENXIO } from "./errno.ts";
import { isWildcard } from "./platform.ts";

/** Whether the address is a specific IP that can come and go. */
export function mayBeAbsent(address: SocketAddress): address is IpAddress {
  return address.kind === "ip" && !isWildcard(address.ip) && address.ip !== "127.0.0.1";
}

/** Whether a bind failed only because the address, or its zone's interface, is missing. */
export function isAbsentAddressError({ ip }: IpAddress, result: number): boolean {
  if (result === -EADDRNOTAVAIL) return true;
  // The runtime drops a zone that names no interface, and the kernel then finds the address invalid.
  return zoneOf(ip) !== undefined && (result === -ENODEV || result === -ENXIO || result === -EINVAL);
}

/** Resolves to undefined if the probe fails for another reason, such as a lack of descriptors. */
export async function isAddressAbsent(address: IpAddress): Promise<boolean | undefined> {
  const { bindDgramServer } = await import("./dgram-server.ts");
  const probe = await bindDgramServer({ ...address, port: 0 }, false);
  if (typeof probe === "number") return isAbsentAddressError(address, probe) || undefined;
  probe.close();
  return false;
}
