import type { Socket } from "node:net";
import { parseIp, withoutZone } from "../../address/ip.ts";
import type { SocketAddress } from "../../address/socket-address.ts";
import { zoneOf } from "../../address/zone.ts";

/** Parses an address as `node:net` reports it. A unix socket has no text. */
export function parseNodeAddress(text = "", port = 0): SocketAddress {
  const ip = parseIp(withoutZone(text));
  return ip === undefined ? { kind: "unix", path: "" } : { kind: "ip", ip, port, clientZone: zoneOf(text) };
}

/** Returns the socket's descriptor, or -1 if the runtime does not expose it. */
export function descriptorOf(socket: Socket): number {
  return (socket as { _handle?: { fd?: number } })._handle?.fd ?? -1;
}

/** Converts an address to the options that `connect` of `node:net` takes. */
export function toNodeAddress(address: SocketAddress): { path: string } | { host: string; port: number } {
  return address.kind === "unix" ? { path: address.path } : { host: address.ip, port: address.port };
}
