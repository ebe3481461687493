import type { Socket } from "node:net";
import { listInterfaceIps } from "../../../address/local-ips.ts";
import type { SocketAddress } from "../../../address/socket-address.ts";
import { lacksZone } from "../../../address/zone.ts";
import { parseNodeAddress } from "../node-socket.ts";

/** Returns a socket's client. Bun omits a link-local zone, so it is inferred if only one interface has the local IP. */
export function peerOf({ remoteAddress, remotePort, localAddress }: Socket): SocketAddress {
  const [peer, local] = [parseNodeAddress(remoteAddress, remotePort), parseNodeAddress(localAddress)];
  if (peer.kind === "unix" || local.kind === "unix" || peer.clientZone || !lacksZone(peer.ip)) return peer;
  const [only, other] = listInterfaceIps()?.filter(({ ip, index }) => index && ip === local.ip) ?? [];
  return other ? peer : { ...peer, clientZone: only?.name };
}
