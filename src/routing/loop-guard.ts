import { resolve } from "node:path";
import { coversIp } from "../address/ip.ts";
import { portsOverlap, type SocketAddress } from "../address/socket-address.ts";
import type { Listener } from "../model/config.ts";

/** Returns the router's own listener that a dial would reach, if any. `isLocalIp` is called only when needed. */
export function findLoop(
  listeners: readonly Listener[],
  destination: SocketAddress,
  isLocalIp: (ip: string) => boolean,
  overUdp = false,
): Listener | undefined {
  for (const listener of listeners)
    if ((listener.protocol === "quic") === overUdp && reaches(destination, listener, isLocalIp))
      return listener;
  return undefined;
}

function reaches(to: SocketAddress, listener: Listener, isLocalIp: (ip: string) => boolean): boolean {
  const { address, ipv6Only } = listener;
  if (to.kind === "unix") return address.kind === "unix" && resolve(address.path) === resolve(to.path);
  if (address.kind === "unix" || !portsOverlap(address, to)) return false;

  // The kernel treats a dial to the unspecified address as one to loopback.
  const ip = to.ip === "0.0.0.0" ? "127.0.0.1" : to.ip === "::" ? "::1" : to.ip;
  if (address.ip === ip) return true;
  return coversIp(address.ip, ip, ipv6Only) && (ip.startsWith("127.") || ip === "::1" || isLocalIp(ip));
}
