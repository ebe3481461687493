import type { Socket } from "node:net";
import { networkInterfaces } from "node:os";
import { parseIp, withoutZone } from "../../address/ip.ts";
import type { SocketAddress } from "../../address/socket-address.ts";
import { lacksZone } from "../../address/zone.ts";
import { addressOf } from "./address.ts";

export interface InterfaceIp {
  ip: string;
  name: string;
  /** The interface's number, which the runtime gives only with a link-local address. */
  index: number | undefined;
}

/** As they are at this moment. Undefined if they cannot be listed, for lack of a descriptor say. */
export function listInterfaceIps(): InterfaceIp[] | undefined {
  try {
    return Object.entries(networkInterfaces()).flatMap(([name, addresses = []]) =>
      addresses.map(({ address, scopeid }) => ({
        ip: parseIp(withoutZone(address)) ?? address,
        name,
        index: scopeid || undefined,
      })),
    );
  } catch {
    return undefined;
  }
}

/** Bun leaves out a link-local client's zone. It is that of the address that was dialled, if only one has it. */
export function peerOf({ remoteAddress, remotePort, localAddress }: Socket): SocketAddress {
  const [peer, local] = [addressOf(remoteAddress, remotePort), addressOf(localAddress)];
  if (peer.kind === "unix" || local.kind === "unix" || peer.clientZone || !lacksZone(peer.ip)) return peer;
  const [only, other] = listInterfaceIps()?.filter(({ ip, index }) => index && ip === local.ip) ?? [];
  return other ? peer : { ...peer, clientZone: only?.name };
}
