import { isIpv6 } from "../../../address/ip.ts";
import { isLocalIp } from "../../../address/local-ips.ts";
import type { SocketAddress } from "../../../address/socket-address.ts";
import { EAGAIN, EBUSY, EINPROGRESS } from "../errno.ts";
import { type DialSource, READ_BUFFER_SIZE, type Sockets } from "../sockets.ts";
import { EpollWakeups } from "./epoll/epoll-wakeups.ts";
import type { Poller } from "./epoll/poller.ts";
import {
  IPPROTO_IP,
  IPPROTO_IPV6,
  IPPROTO_TCP,
  libc,
  MSG_MORE,
  MSG_NOSIGNAL,
  NativeMemory,
  O_CLOEXEC,
  O_NONBLOCK,
  openSocket,
  orErrno,
  queueLength,
  SHUT_WR,
  SIOCOUTQ,
  SO_LINGER,
  SO_REUSEADDR,
  SOCK_STREAM,
  SOL_SOCKET,
  setOption,
  TCP_NODELAY,
} from "./ffi/libc.ts";
import { familyOf, Sockaddr } from "./ffi/sockaddr.ts";
import { enableEagerKeepAlive, enableKeepAlive } from "./keepalive.ts";
import { isRoutedLocally } from "./netlink/local-route.ts";
import type { PipePool } from "./pipe-pool.ts";
import { CAP_NET_RAW, keepCapabilities } from "./process/capabilities.ts";
import { descriptorLimit } from "./process/descriptor-limit.ts";
import { LinuxDatagrams } from "./udp/linux-datagrams.ts";

const IP_TRANSPARENT = 19;
const IP_BIND_ADDRESS_NO_PORT = 24;
const TCP_QUICKACK = 12;
const IPV6_TRANSPARENT = 75;
const SIOCOUTQNSD = 0x894b;
const MSG_PEEK = 0x2;

/** At most this many descriptors are kept from new clients, for dials, probes, DNS and reloads. */
const MAX_RESERVED_FDS = 128;
/** A `struct linger` that is on, for zero seconds. */
const RESET_ON_CLOSE = Int32Array.of(1, 0);

/** The sockets are non-blocking, so no call fails with EINTR. */
export class LinuxSockets implements Sockets {
  private readonly memory = new NativeMemory(READ_BUFFER_SIZE);
  readonly buffer = this.memory.bytes;
  readonly wakeups: EpollWakeups;
  readonly keepAlive = enableKeepAlive;
  readonly keepAliveEagerly = enableEagerKeepAlive;
  readonly isOwnIp = (ip: string): boolean => isRoutedLocally(ip) ?? isLocalIp(ip);
  private lazyDatagrams: LinuxDatagrams | undefined;
  private readonly sockaddr = new Sockaddr();
  /** The kernel gives out the lowest free descriptor, so a high one shows that few are left. */
  private readonly firstReservedFd: number;

  constructor(
    private readonly poller: Poller,
    readonly pipes: PipePool,
  ) {
    this.wakeups = new EpollWakeups(poller);
    const limit = descriptorLimit();
    this.firstReservedFd = limit - Math.min(MAX_RESERVED_FDS, limit >> 3);
  }

  get datagrams(): LinuxDatagrams {
    this.lazyDatagrams ??= new LinuxDatagrams();
    return this.lazyDatagrams;
  }

  watchListener(listener: number): void {
    this.poller.watchShared(listener);
  }

  unwatchListener(listener: number): void {
    this.poller.unwatch(listener);
  }

  accept(listener: number): number {
    const { sockaddr } = this;
    const flags = O_NONBLOCK | O_CLOEXEC;
    return orErrno(libc.accept4(listener, sockaddr.storage.pointer, sockaddr.resetLength(), flags));
  }

  acceptedPeer(): SocketAddress {
    return this.sockaddr.decode();
  }

  hasSpareFds(lastAccepted?: number): boolean {
    if (lastAccepted !== undefined) return lastAccepted < this.firstReservedFd;
    // A connection needs two descriptors, so this opens two to see which numbers they get.
    const probes = [libc.eventfd(0, O_CLOEXEC), libc.eventfd(0, O_CLOEXEC)];
    for (const probe of probes) if (probe >= 0) libc.close(probe);
    return probes.every((probe) => probe >= 0 && probe < this.firstReservedFd);
  }

  connect(address: SocketAddress, source: DialSource | undefined): number {
    const fd = openSocket(familyOf(address), SOCK_STREAM);
    if (fd < 0) return fd;
    let result = 0;
    if (address.kind === "ip") {
      setOption(fd, IPPROTO_TCP, TCP_NODELAY, 1);
      // This delays the handshake's last ACK to share a segment with the first write, which follows at once.
      setOption(fd, IPPROTO_TCP, TCP_QUICKACK, 0);
      if (source !== undefined) result = this.bindSource(fd, source);
    }
    if (result === 0) result = this.sockaddr.connect(fd, address);
    if (result === 0 || result === -EINPROGRESS) return fd;
    libc.close(fd);
    return result === -EAGAIN && address.kind === "unix" ? -EBUSY : result;
  }

  private bindSource(fd: number, source: DialSource): number {
    if (typeof source === "string") {
      setOption(fd, IPPROTO_IP, IP_BIND_ADDRESS_NO_PORT, 1);
      return this.sockaddr.bind(fd, { kind: "ip", ip: source, port: 0 });
    }
    setOption(fd, SOL_SOCKET, SO_REUSEADDR, 1);
    const result = isIpv6(source.ip)
      ? setOption(fd, IPPROTO_IPV6, IPV6_TRANSPARENT, 1)
      : setOption(fd, IPPROTO_IP, IP_TRANSPARENT, 1);
    return result < 0 ? result : this.sockaddr.bind(fd, source);
  }

  keepTransparency(stage: "before" | "after"): void {
    keepCapabilities(stage, [CAP_NET_RAW]);
  }

  watch(socket: number): void {
    this.poller.watchReads(socket);
  }

  unwatch(socket: number): void {
    this.poller.unwatch(socket);
  }

  read(socket: number, limit: number): number {
    return orErrno(libc.recv(socket, this.memory.pointer, limit, 0));
  }

  peek(socket: number, limit: number): number {
    return orErrno(libc.recv(socket, this.memory.pointer, limit, MSG_PEEK));
  }

  write(socket: number, bytes: Uint8Array, length: number, last: boolean): number {
    const count = orErrno(libc.send(socket, bytes, length, last ? MSG_NOSIGNAL | MSG_MORE : MSG_NOSIGNAL));
    if (count === -EAGAIN || (count >= 0 && count < length)) this.poller.watchWrites(socket);
    // With nothing to write, the delayed ACK must go now, since the server may speak first.
    else if (length === 0) setOption(socket, IPPROTO_TCP, TCP_QUICKACK, 1);
    return count;
  }

  localAddress(socket: number): SocketAddress {
    return this.sockaddr.localAddressOf(socket);
  }

  unsent(socket: number): number {
    return Math.max(0, queueLength(socket, SIOCOUTQNSD));
  }

  unacknowledged(socket: number): number {
    // SIOCOUTQNSD fails on a unix socket, whose peer has the bytes as soon as they are written.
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
    libc.setsockopt(socket, SOL_SOCKET, SO_LINGER, RESET_ON_CLOSE, RESET_ON_CLOSE.byteLength);
    this.close(socket);
  }
}
