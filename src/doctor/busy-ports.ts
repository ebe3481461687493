// Finds the ports that a router could not bind, because another program has them.
import { spawnSync } from "node:child_process";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { createServer } from "node:net";
import { isIpv6 } from "../address/ip.ts";
import { expandPortRange, type IpAddress, type SocketAddress } from "../address/socket-address.ts";
import type { Config } from "../model/config.ts";
import { HTTPS_PORT } from "../model/constants.ts";
import { errorCode } from "../text/errors.ts";
import { printable } from "../text/printable.ts";

interface Server {
  /** What messages call it, such as "listener https". */
  label: string;
  address?: SocketAddress;
  udp?: boolean;
  ipv6Only?: boolean;
  isListener?: boolean;
}

export type BusyPort = Server & IpAddress;

/** Binds each of the configuration's ports for a moment, to see which are in use. */
export async function findBusyPorts({ listeners, stats, dns }: Config): Promise<BusyPort[]> {
  const servers = listeners.map(({ name, address, protocol, ipv6Only }): Server => {
    return { label: `listener ${name}`, address, udp: protocol === "quic", ipv6Only, isListener: true };
  });
  servers.push({ label: "stats", address: stats?.address });
  for (const udp of [false, true]) servers.push({ label: "dns", address: dns?.address, udp });
  const busy: BusyPort[] = [];
  for (const server of servers) {
    for (const port of server.address ? expandPortRange(server.address) : [])
      if (port.kind === "ip" && (await isBusy(port, server))) busy.push({ ...server, ...port });
  }
  return busy;
}

/** Names the program that has the port, if `ss` can tell, and says what to do. */
export function describeBusyPort({ label, port, udp, isListener }: BusyPort): {
  message: string;
  fix: string;
} {
  const filter = `sport = :${port}`;
  const { stdout } = spawnSync("ss", [udp ? "-lnpu" : "-lnpt", filter], { encoding: "utf8" });
  const [, name, pid] = /users:\(\("(.*?)",pid=(\d+)/.exec(stdout ?? "") ?? [];
  const holder = name ? ` by ${printable(name)} (pid ${pid})` : "";
  const action = name
    ? "Stop that program or move it to another port"
    : `Find the program with \`sudo ss -lntup '${filter}'\` and stop it`;
  const example = isListener && port === HTTPS_PORT ? ", as in `listeners: { https: 8443 }`" : "";
  return {
    message: `${label} needs port ${port}, but it is in use${holder}`,
    fix: `${action}. Or choose another port in the file${example}.`,
  };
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
