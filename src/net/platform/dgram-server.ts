import type { RemoteInfo, Socket } from "node:dgram";
import { once } from "node:events";
import { isIpv6 } from "../../address/ip.ts";
import type { IpAddress } from "../../address/socket-address.ts";
import { ignoreErrors } from "../../util/ignore-errors.ts";
import type { DatagramHooks, DatagramServer, IncomingDatagram } from "./datagram-server.ts";
import { toErrno } from "./errno.ts";
import { parseNodeAddress } from "./node-socket.ts";

const MAX_QUEUED = 1024;

/** Wraps a `node:dgram` socket. Replies leave from the right address only if it is bound to a single one. */
export class DgramServer implements DatagramServer {
  private readonly queued: IncomingDatagram[] = [];
  private hooks?: DatagramHooks;

  constructor(private readonly socket: Socket) {
    socket.on("message", (bytes, peer) => this.receive(bytes, peer));
    socket.on("error", (error) => this.hooks?.onError(error));
  }

  serve(hooks: DatagramHooks): void {
    this.hooks = hooks;
    for (const datagram of this.queued.splice(0)) hooks.onDatagram(datagram);
  }

  close(callback?: () => void): void {
    this.socket.close(callback);
  }

  send(bytes: Buffer, ip: string, port: number, onError?: (error: Error) => void): void {
    // This throws if the socket has been closed, or if the datagram came from port 0.
    ignoreErrors(() => this.socket.send(bytes, port, ip, (error) => error && onError?.(error)));
  }

  private receive(bytes: Buffer, { address, port }: RemoteInfo): void {
    const datagram: IncomingDatagram = {
      bytes,
      client: parseNodeAddress(address, port) as IpAddress,
      reply: (reply) => this.send(reply, address, port, this.hooks?.onError),
    };
    if (this.hooks) this.hooks.onDatagram(datagram);
    else if (this.queued.length < MAX_QUEUED) this.queued.push(datagram);
  }
}

/** Resolves to minus an errno on failure. `reuseAddr` lets a wildcard socket and a specific one share the port. */
export async function bindDgramServer(
  { ip, port }: IpAddress,
  reuseAddr: boolean,
): Promise<DgramServer | number> {
  const { createSocket } = await import("node:dgram");
  const socket = createSocket({ type: isIpv6(ip) ? "udp6" : "udp4", reuseAddr });
  const server = new DgramServer(socket);
  try {
    await once(socket.bind(port, ip), "listening");
    return server;
  } catch (error) {
    socket.close();
    return toErrno(error);
  }
}
