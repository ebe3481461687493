import { createSocket } from "node:dgram";
import { once } from "node:events";
import { createServer } from "node:net";
import { isIpv6 } from "../../address/ip.ts";
import { eachPort, type SocketAddress } from "../../address/socket-address.ts";
import type { Config } from "../../model/config.ts";
import { errorCode } from "../../text/errors.ts";

export interface Port {
  /** What wants it, such as "listener https". */
  subject: string;
  ip: string;
  port: number;
  udp: boolean;
}

/** Those of the file's ports that another socket holds. It binds each for a moment to find out. */
export async function findBusyPorts(config: Config): Promise<Port[]> {
  const ports = (subject: string, address: SocketAddress | undefined, udp: boolean): Port[] =>
    (address ? eachPort(address) : []).flatMap((it) => (it.kind === "ip" ? [{ ...it, subject, udp }] : []));
  const wanted = [
    ...config.listeners.flatMap(({ name, address, protocol }) =>
      ports(`listener ${name}`, address, protocol === "quic"),
    ),
    ...ports("stats", config.stats?.address, false),
    ...[false, true].flatMap((udp) => ports("dns", config.dns?.address, udp)),
  ];
  const ipv6Only = new Set(config.listeners.flatMap((it) => (it.ipv6Only ? `listener ${it.name}` : [])));
  const busy: Port[] = [];
  for (const port of wanted) if (await isBusy(port, ipv6Only.has(port.subject))) busy.push(port);
  return busy;
}

async function isBusy({ ip, port, udp }: Port, ipv6Only: boolean): Promise<boolean> {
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
