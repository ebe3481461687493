import { createSocket } from "node:dgram";
import { once } from "node:events";
import { createServer } from "node:net";
import { isIpv6 } from "../../address/ip.ts";
import { eachPort, type SocketAddress } from "../../address/socket-address.ts";
import type { Config, Listener } from "../../model/config.ts";
import { errorCode } from "../../text/errors.ts";

export interface NeededPort {
  /** The part of the configuration that needs the port, such as "listener https". */
  owner: string;
  listener?: Listener;
  ip: string;
  port: number;
  udp: boolean;
}

/** Finds the configuration's ports that are in use, by binding each one for a moment. */
export async function findBusyPorts(config: Config): Promise<NeededPort[]> {
  const expand = (address: SocketAddress | undefined, use: Omit<NeededPort, "ip" | "port">): NeededPort[] =>
    (address ? eachPort(address) : []).flatMap((each) => (each.kind === "ip" ? [{ ...each, ...use }] : []));
  const needed = [
    ...config.listeners.flatMap((listener) =>
      expand(listener.address, {
        owner: `listener ${listener.name}`,
        listener,
        udp: listener.protocol === "quic",
      }),
    ),
    ...expand(config.stats?.address, { owner: "stats", udp: false }),
    ...[false, true].flatMap((udp) => expand(config.dns?.address, { owner: "dns", udp })),
  ];
  const busy: NeededPort[] = [];
  for (const port of needed) if (await isBusy(port)) busy.push(port);
  return busy;
}

async function isBusy({ ip, port, udp, listener }: NeededPort): Promise<boolean> {
  const ipv6Only = Boolean(listener?.ipv6Only);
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
