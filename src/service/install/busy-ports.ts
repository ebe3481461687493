import { createSocket } from "node:dgram";
import { once } from "node:events";
import { createServer } from "node:net";
import { isIpv6 } from "../../address/ip.ts";
import { expandPortRange, type IpAddress, type SocketAddress } from "../../address/socket-address.ts";
import type { Config } from "../../model/config.ts";
import { errorCode } from "../../text/errors.ts";

/** A part of the configuration that listens. */
interface Server {
  /** What messages call it, such as "listener https". */
  label: string;
  address?: SocketAddress;
  udp?: boolean;
  ipv6Only?: boolean;
  isListener?: boolean;
}

export type NeededPort = Server & IpAddress;

/** Finds the configuration's ports that are in use, by binding each one for a moment. */
export async function findBusyPorts({ listeners, stats, dns }: Config): Promise<NeededPort[]> {
  const servers = listeners.map(({ name, address, protocol, ipv6Only }): Server => {
    return { label: `listener ${name}`, address, udp: protocol === "quic", ipv6Only, isListener: true };
  });
  servers.push({ label: "stats", address: stats?.address });
  for (const udp of [false, true]) servers.push({ label: "dns", address: dns?.address, udp });
  const busy: NeededPort[] = [];
  for (const server of servers) {
    for (const port of server.address ? expandPortRange(server.address) : [])
      if (port.kind === "ip" && (await isBusy(port, server))) busy.push({ ...server, ...port });
  }
  return busy;
}

async function isBusy({ ip, port }: IpAddress, { udp, ipv6Only = false }: Server): Promise<boolean> {
  const socket = udp
    ? createSocket({ type: isIpv6(ip) ? "udp6" : "udp4", ipv6Only }).bind(port, ip)
    : createServer((client) => client.destroy()).listen({ host: ip, port, ipv6Only });
  try {
    await once(socket, "listening");
    await once(socket.close(), "close");
    return false;
  } catch (error) {
    if (udp) socket.close();
    return errorCode(error) === "EADDRINUSE";
  }
}
