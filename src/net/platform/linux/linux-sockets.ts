import { isIpv6 } from "../../../address/ip.ts";
import { isLocalIp } from "../../../address/local-ips.ts";
import type { SocketAddress } from "../../../address/socket-address.ts";
import { EAGAIN, EBUSY, EINPROGRESS } from "../errno.ts";
import type { Sockets, Source } from "../sockets.ts";
import { descriptorLimit } from "./descriptor-limit.ts";
import { enableKeepAlive } from "./keepalive.ts";
import {
  checked,
  IP_BIND_ADDRESS_NO_PORT,
  IP_TRANSPARENT,
  IPPROTO_IP,
  IPPROTO_IPV6,
  IPPROTO_TCP,
  IPV6_TRANSPARENT,
  libc,
  MSG_MORE,
  MSG_NOSIGNAL,
  MSG_PEEK,
  NativeMemory,
  O_CLOEXEC,
  O_NONBLOCK,
  queueLength,
  SHUT_WR,
  SIOCOUTQ,
  SIOCOUTQNSD,
  SO_LINGER,
  SO_REUSEADDR,
  SOCK_STREAM,
  SOL_SOCKET,
  setOption,
  TCP_NODELAY,
  TCP_QUICKACK,
} from "./libc.ts";
import { LinuxDatagrams } from "./linux-datagrams.ts";
import { LinuxQuietReads } from "./linux-quiet-reads.ts";
import { isRoutedLocally } from "./local-route.ts";
import type { PipePool } from "./pipe-pool.ts";
import type { Poller } from "./poller.ts";
import { familyOf, Sockaddr } from "./sockaddr.ts";
import { keepTransparency } from "./transparency.ts";

const BUFFER_SIZE = 64 * 1024;
const SOCKET_FLAGS = O_NONBLOCK | O_CLOEXEC;
/** Descriptors kept from new clients, for dials, probes, DNS and reloads. */
const MAX_RESERVE = 128;

/** Non-blocking sockets, which no signal can interrupt. */
export class LinuxSockets implements Sockets {
  private readonly memory = new NativeMemory(BUFFER_SIZE);
  readonly buffer = this.memory.bytes;
  readonly pipes: PipePool;
  readonly quietReads: LinuxQuietReads;
  readonly keepTransparency = keepTransparency;
  readonly isOwnIp = (ip: string): boolean => isRoutedLocally(ip) ?? isLocalIp(ip);
  private batches: LinuxDatagrams | undefined;
  private readonly poller: Poller;
  private readonly address = new Sockaddr();
  private readonly scratch = new NativeMemory(8);
  /** The kernel gives out the lowest free descriptor, so a high one shows that few are left. */
  private readonly highestRoomy: number;

  constructor(poller: Poller, pipes: PipePool) {
    this.poller = poller;
    this.pipes = pipes;
    this.quietReads = new LinuxQuietReads(poller);
    const limit = descriptorLimit();
    this.highestRoomy = limit - Math.min(MAX_RESERVE, limit >> 3);
  }

  get datagrams(): LinuxDatagrams {
    this.batches ??= new LinuxDatagrams();
    return this.batches;
  }

  watchListener(listener: number): void {
    this.poller.watchShared(listener);
  }

  unwatchListener(listener: number): void {
    this.poller.unwatch(listener);
  }

  accept(listener: number): number {
    const { address } = this;
    return checked(libc.accept4(listener, address.storage.pointer, address.resetLength(), SOCKET_FLAGS));
  }

  acceptedPeer(): SocketAddress {
    return this.address.decode();
  }

  hasRoom(lastAccepted?: number): boolean {
    if (lastAccepted !== undefined) return lastAccepted < this.highestRoomy;
    // The kernel hands out the lowest free numbers. A connection needs two.
    const probes = [libc.eventfd(0, O_CLOEXEC), libc.eventfd(0, O_CLOEXEC)];
    for (const probe of probes) if (probe >= 0) libc.close(probe);
    return probes.every((probe) => probe >= 0 && probe < this.highestRoomy);
  }

  connect(address: SocketAddress, source: Source | undefined): number {
    const fd = checked(libc.socket(familyOf(address), SOCK_STREAM | SOCKET_FLAGS, 0));
    if (fd < 0) return fd;
    const { pointer } = this.address.storage;
    let result = 0;
    if (address.kind === "ip") {
      setOption(fd, IPPROTO_TCP, TCP_NODELAY, 1);
      // The handshake's last ACK then rides on the first write, which always follows at once.
      setOption(fd, IPPROTO_TCP, TCP_QUICKACK, 0);
      if (source !== undefined) result = this.bindSource(fd, source);
    }
    if (result === 0) result = checked(libc.connect(fd, pointer, this.address.encode(address)));
    if (result === 0 || result === -EINPROGRESS) return fd;
    libc.close(fd);
    return result === -EAGAIN && address.kind === "unix" ? -EBUSY : result;
  }

  private bindSource(fd: number, source: Source): number {
    const own = typeof source === "string";
    const address: SocketAddress = own ? { kind: "ip", ip: source, port: 0 } : source;
    if (own) setOption(fd, IPPROTO_IP, IP_BIND_ADDRESS_NO_PORT, 1);
    else {
      setOption(fd, SOL_SOCKET, SO_REUSEADDR, 1);
      const result = isIpv6(source.ip)
        ? setOption(fd, IPPROTO_IPV6, IPV6_TRANSPARENT, 1)
        : setOption(fd, IPPROTO_IP, IP_TRANSPARENT, 1);
      if (result < 0) return result;
    }
    return checked(libc.bind(fd, this.address.storage.pointer, this.address.encode(address)));
  }

  watch(socket: number): void {
    this.poller.watchReads(socket);
  }

  read(socket: number, limit: number): number {
    return checked(libc.recv(socket, this.memory.pointer, limit, 0));
  }

  peek(socket: number, limit: number): number {
    return checked(libc.recv(socket, this.memory.pointer, limit, MSG_PEEK));
  }

  write(socket: number, bytes: Uint8Array, length: number, last: boolean): number {
    const count = checked(libc.send(socket, bytes, length, last ? MSG_NOSIGNAL | MSG_MORE : MSG_NOSIGNAL));
    if (count === -EAGAIN || (count >= 0 && count < length)) this.poller.watchWrites(socket);
    // With nothing to ride on, the handshake's last ACK must go now: the server may speak first.
    else if (length === 0) setOption(socket, IPPROTO_TCP, TCP_QUICKACK, 1);
    return count;
  }

  localAddress(socket: number): SocketAddress {
    return this.address.localAddressOf(socket);
  }

  keepAlive(socket: number): void {
    enableKeepAlive(socket);
  }

  unsent(socket: number): number {
    return Math.max(0, queueLength(socket, SIOCOUTQNSD));
  }

  unacknowledged(socket: number): number {
    // Only TCP knows the first request. What is written to a unix socket is with the peer at once.
    return queueLength(socket, SIOCOUTQNSD) < 0 ? 0 : queueLength(socket, SIOCOUTQ);
  }

  shutdown(socket: number): void {
    libc.shutdown(socket, SHUT_WR);
  }

  close(socket: number): void {
    this.poller.forget(socket);
    libc.close(socket);
  }

  reset(socket: number): void {
    const { ints, pointer } = this.scratch;
    ints.set([1, 0]); // struct linger: on, for no seconds
    libc.setsockopt(socket, SOL_SOCKET, SO_LINGER, pointer, ints.byteLength);
    this.close(socket);
  }
}
