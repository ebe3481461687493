import { parseIp } from "../../address/ip.ts";
import type { SocketAddress } from "../../address/socket-address.ts";

/** Reads an address as `node:net` gives it. A unix socket has no text. */
export function addressOf(text: string | undefined, port: number | undefined): SocketAddress {
  const ip = parseIp(text?.replace(/%.*/, "") ?? "");
  return ip === undefined ? { kind: "unix", path: "" } : { kind: "ip", ip, port: port ?? 0 };
}
