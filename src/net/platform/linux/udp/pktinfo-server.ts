import type { DatagramHooks, DatagramServer } from "../../datagram-server.ts";
import { describeErrno, EAGAIN } from "../../errno.ts";
import type { ReplyPath } from "../../sockets.ts";
import { IPPROTO_IP, IPPROTO_IPV6, libc, setOption } from "../ffi/libc.ts";
import { watchReadable } from "../ffi/signal-io.ts";
import { LinuxDatagrams } from "./linux-datagrams.ts";

const IP_RECVERR = 11;
const IPV6_RECVERR = 25;

/** Serves a wildcard UDP socket. IP_PKTINFO tells which address a client sent to, and the reply leaves from that. */
export class PktinfoServer implements DatagramServer {
  private readonly datagrams = new LinuxDatagrams();
  private stopWatching?: () => void;
  private closed = false;

  /** Takes ownership of a socket for which `enableIoSignals` has succeeded. */
  constructor(private readonly socket: number) {
    // The runtime of an earlier binary may have asked for ICMP errors. Unread, they would fill the buffer.
    setOption(socket, IPPROTO_IP, IP_RECVERR, 0);
    setOption(socket, IPPROTO_IPV6, IPV6_RECVERR, 0);
  }

  serve(hooks: DatagramHooks): void {
    this.stopWatching = watchReadable(this.socket, () => this.receive(hooks));
  }

  close(callback?: () => void): void {
    this.closed = true;
    this.stopWatching?.();
    libc.close(this.socket);
    callback?.();
  }

  /** Reads one batch, and says whether there may be more. */
  private receive({ onDatagram, onError }: DatagramHooks): boolean {
    const { datagrams } = this;
    const fail = (result: number): void => onError(new Error(describeErrno(result)));
    const count = datagrams.receive(this.socket);
    if (count < 0 && count !== -EAGAIN) fail(count);
    for (let index = 0; index < count; index++) {
      const path = datagrams.pathAt(index);
      onDatagram({
        bytes: Buffer.from(datagrams.bytesAt(index)),
        client: datagrams.peerAt(index),
        reply: (bytes) => {
          const result = this.closed ? 0 : this.send(bytes, path);
          if (result < 0) fail(result);
        },
      });
    }
    return count > 0;
  }

  private send(bytes: Buffer, path: ReplyPath): number {
    const result = this.datagrams.send(this.socket, bytes, path);
    // A broadcast address cannot be a source, so the retry lets the kernel choose one.
    return result < 0 ? this.datagrams.send(this.socket, bytes, { ...path, local: "" }) : result;
  }
}
