import { parseIp, withoutZone } from "../../../address/ip.ts";
import type { SocketAddress } from "../../../address/socket-address.ts";
import { zoneOf } from "../../../address/zone.ts";

/** Reads an address as `node:net` gives it. A unix socket has no text. */
export function addressOf(text = "", port = 0): SocketAddress {
  const ip = parseIp(withoutZone(text));
  return ip === undefined ? { kind: "unix", path: "" } : { kind: "ip", ip, port, clientZone: zoneOf(text) };
}
