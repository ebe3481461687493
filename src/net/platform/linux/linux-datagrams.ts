import type { IpAddress } from "../../../address/socket-address.ts";
import { EAGAIN, EMSGSIZE } from "../errno.ts";
import type { Datagrams, Path } from "../sockets.ts";
import { DatagramReceiver, MAX_MESSAGE_BYTES } from "./datagram-receiver.ts";
import { DatagramSender, type Outgoing } from "./datagram-sender.ts";
import {
  checked,
  IP_MTU_DISCOVER,
  IP_RECVTOS,
  IPPROTO_IP,
  IPPROTO_IPV6,
  IPPROTO_UDP,
  IPV6_DONTFRAG,
  IPV6_MTU_DISCOVER,
  IPV6_RECVTCLASS,
  libc,
  NativeMemory,
  O_CLOEXEC,
  O_NONBLOCK,
  PMTUDISC_PROBE,
  SO_RCVBUF,
  SOCK_DGRAM,
  SOL_SOCKET,
  setOption,
  UDP_GRO,
  UDP_SEGMENT,
} from "./libc.ts";
import { familyOf, Sockaddr } from "./sockaddr.ts";

const BACKEND_BUFFER = 1024 * 1024;

/** Datagrams are sent on from the memory that they were received in, so they are never copied in between. */
export class LinuxDatagrams extends DatagramReceiver implements Datagrams {
  offload = false;
  private readonly sender = new DatagramSender();
  private readonly single = new NativeMemory(MAX_MESSAGE_BYTES);
  private readonly address = new Sockaddr();
  private canSegment = false;

  prepare(socket: number): void {
    // Datagrams are never fragmented, and ICMP cannot lower the MTU: finding that is up to the two ends.
    setOption(socket, IPPROTO_IP, IP_MTU_DISCOVER, PMTUDISC_PROBE);
    setOption(socket, IPPROTO_IPV6, IPV6_MTU_DISCOVER, PMTUDISC_PROBE);
    setOption(socket, IPPROTO_IPV6, IPV6_DONTFRAG, 1);
    setReceiveOptions(socket, true, this.offload);
    // A kernel that lacks this option would ignore a segment size, and send a whole run as one datagram.
    this.canSegment ||= setOption(socket, IPPROTO_UDP, UDP_SEGMENT, 0) === 0;
  }

  receivePlainly(socket: number): void {
    setReceiveOptions(socket, false, false);
  }

  connect(address: IpAddress, source: string | undefined): number {
    const fd = checked(libc.socket(familyOf(address), SOCK_DGRAM | O_NONBLOCK | O_CLOEXEC, 0));
    if (fd < 0) return fd;
    const { pointer } = this.address.storage;
    setOption(fd, SOL_SOCKET, SO_RCVBUF, BACKEND_BUFFER);
    this.prepare(fd);
    let result =
      source === undefined
        ? 0
        : checked(libc.bind(fd, pointer, this.address.encode({ kind: "ip", ip: source, port: 0 })));
    if (result === 0) result = checked(libc.connect(fd, pointer, this.address.encode(address)));
    if (result === 0) return fd;
    libc.close(fd);
    return result;
  }

  forward(socket: number, first: number, end: number, path?: Path): number {
    return Math.max(0, this.sender.send(socket, path, this, first, end, this.offload && this.canSegment));
  }

  send(socket: number, bytes: Uint8Array, path?: Path, ecn = 0): number {
    const { single } = this;
    single.bytes.set(bytes);
    const datagram: Outgoing = {
      addressAt: () => single.pointer,
      lengthAt: () => bytes.length,
      ecnAt: () => ecn,
    };
    const result = this.sender.send(socket, path, datagram, 0, 1, false);
    return result === -EAGAIN || result === -EMSGSIZE ? 0 : result;
  }
}

/** A kernel that refuses UDP_GRO gives one datagram at a time, which needs nothing else. */
function setReceiveOptions(socket: number, ecn: boolean, joined: boolean): void {
  setOption(socket, IPPROTO_IP, IP_RECVTOS, Number(ecn));
  setOption(socket, IPPROTO_IPV6, IPV6_RECVTCLASS, Number(ecn));
  setOption(socket, IPPROTO_UDP, UDP_GRO, Number(joined));
}
