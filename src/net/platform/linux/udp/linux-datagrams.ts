import type { IpAddress } from "../../../../address/socket-address.ts";
import { EAGAIN, EMSGSIZE } from "../../errno.ts";
import type { Datagrams, ReplyPath } from "../../sockets.ts";
import {
  IPPROTO_IP,
  IPPROTO_IPV6,
  IPPROTO_UDP,
  libc,
  NativeMemory,
  openSocket,
  SO_RCVBUF,
  SOCK_DGRAM,
  SOL_SOCKET,
  setOption,
  UDP_GRO,
  UDP_SEGMENT,
} from "../ffi/libc.ts";
import { familyOf, Sockaddr } from "../ffi/sockaddr.ts";
import { DatagramReceiver, MAX_UDP_BYTES } from "./datagram-receiver.ts";
import { type DatagramList, DatagramSender } from "./datagram-sender.ts";

const IP_MTU_DISCOVER = 10;
const IP_RECVTOS = 13;
const IPV6_MTU_DISCOVER = 23;
const IPV6_DONTFRAG = 62;
const IPV6_RECVTCLASS = 66;
const PMTUDISC_PROBE = 3;

const BACKEND_RECEIVE_BUFFER = 1024 * 1024;

/** `forward` sends straight from the receive buffers, without copying. */
export class LinuxDatagrams extends DatagramReceiver implements Datagrams {
  offload = false;
  private readonly sender = new DatagramSender();
  private readonly sendBuffer = new NativeMemory(MAX_UDP_BYTES);
  private readonly sockaddr = new Sockaddr();
  private canSegment = false;

  prepare(socket: number): void {
    // Never fragment, and ignore ICMP's MTU reports: path MTU discovery is up to the client and the backend.
    setOption(socket, IPPROTO_IP, IP_MTU_DISCOVER, PMTUDISC_PROBE);
    setOption(socket, IPPROTO_IPV6, IPV6_MTU_DISCOVER, PMTUDISC_PROBE);
    setOption(socket, IPPROTO_IPV6, IPV6_DONTFRAG, 1);
    setReceiveOptions(socket, true, this.offload);
    // A kernel that lacks this option would ignore a segment size, and send a whole run as one datagram.
    this.canSegment ||= setOption(socket, IPPROTO_UDP, UDP_SEGMENT, 0) === 0;
  }

  disableGroAndEcn(socket: number): void {
    setReceiveOptions(socket, false, false);
  }

  connect(address: IpAddress, source: string | undefined): number {
    const fd = openSocket(familyOf(address), SOCK_DGRAM);
    if (fd < 0) return fd;
    setOption(fd, SOL_SOCKET, SO_RCVBUF, BACKEND_RECEIVE_BUFFER);
    this.prepare(fd);
    let result = source === undefined ? 0 : this.sockaddr.bind(fd, { kind: "ip", ip: source, port: 0 });
    if (result === 0) result = this.sockaddr.connect(fd, address);
    if (result === 0) return fd;
    libc.close(fd);
    return result;
  }

  forward(socket: number, first: number, end: number, path?: ReplyPath): number {
    return Math.max(0, this.sender.send(socket, path, this, first, end, this.offload && this.canSegment));
  }

  send(socket: number, bytes: Uint8Array, path?: ReplyPath, ecn = 0): number {
    const { sendBuffer } = this;
    sendBuffer.bytes.set(bytes);
    const datagram: DatagramList = {
      pointerAt: () => sendBuffer.pointer,
      lengthAt: () => bytes.length,
      ecnAt: () => ecn,
    };
    const result = this.sender.send(socket, path, datagram, 0, 1, false);
    return result === -EAGAIN || result === -EMSGSIZE ? 0 : result;
  }
}

/** Errors are ignored: a kernel without UDP_GRO simply delivers one datagram at a time. */
function setReceiveOptions(socket: number, ecn: boolean, gro: boolean): void {
  setOption(socket, IPPROTO_IP, IP_RECVTOS, Number(ecn));
  setOption(socket, IPPROTO_IPV6, IPV6_RECVTCLASS, Number(ecn));
  setOption(socket, IPPROTO_UDP, UDP_GRO, Number(gro));
}
