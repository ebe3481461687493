import type { RemoteInfo, Socket } from "node:dgram";
import type { IpAddress } from "../../../address/socket-address.ts";
import type { Datagram, DatagramHooks, DatagramServer } from "../datagram-server.ts";
import { addressOf } from "./address.ts";

const MAX_HELD = 1024;

/** One of the runtime's sockets. Its replies leave from the right address if it is bound to just one. */
export class DgramServer implements DatagramServer {
  private readonly socket: Socket;
  private readonly held: Datagram[] = [];
  private hooks?: DatagramHooks;

  constructor(socket: Socket) {
    this.socket = socket;
    socket.on("message", (bytes, peer) => this.receive(bytes, peer));
    socket.on("error", (error) => this.hooks?.onError(error));
  }

  serve(hooks: DatagramHooks): void {
    this.hooks = hooks;
    for (const datagram of this.held.splice(0)) hooks.onDatagram(datagram);
  }

  close(callback?: () => void): void {
    this.socket.close(callback);
  }

  /** Without `onError`, a failure goes unreported. */
  send(bytes: Buffer, ip: string, port: number, onError?: (error: Error) => void): void {
    try {
      this.socket.send(bytes, port, ip, (error) => error && onError?.(error));
    } catch {
      // The socket has been closed, or the datagram came from port 0.
    }
  }

  private receive(bytes: Buffer, { address, port }: RemoteInfo): void {
    const datagram: Datagram = {
      bytes,
      client: addressOf(address, port) as IpAddress,
      reply: (reply) => this.send(reply, address, port, this.hooks?.onError),
    };
    if (this.hooks) this.hooks.onDatagram(datagram);
    else if (this.held.length < MAX_HELD) this.held.push(datagram);
  }
}
