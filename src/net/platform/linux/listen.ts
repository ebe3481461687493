import { chmodSync, lstatSync, rmSync } from "node:fs";
import type { SocketAddress, UnixAddress } from "../../../address/socket-address.ts";
import { EAFNOSUPPORT, ECONNREFUSED } from "../errno.ts";
import type { Binding } from "../platform.ts";
import {
  AF_INET6,
  AF_UNIX,
  IP_PKTINFO,
  IPPROTO_IP,
  IPPROTO_IPV6,
  IPPROTO_TCP,
  libc,
  openSocket,
  orErrno,
  SO_RCVBUF,
  SO_REUSEADDR,
  SOCK_DGRAM,
  SOCK_STREAM,
  SOL_SOCKET,
  setOption,
  TCP_NODELAY,
} from "./ffi/libc.ts";
import { familyOf, Sockaddr } from "./ffi/sockaddr.ts";
import { enableKeepAlive } from "./keepalive.ts";

const SO_REUSEPORT = 15;
const IP_FREEBIND = 15;
const TCP_DEFER_ACCEPT = 9;
const IPV6_V6ONLY = 26;
const IPV6_RECVPKTINFO = 49;

/** The kernel caps this at `net.core.somaxconn`. */
const BACKLOG = 65_535;
/** All flows of a listener share this buffer. The kernel caps it at `net.core.rmem_max`. */
const DATAGRAM_BUFFER = 8 * 1024 * 1024;

const sockaddr = new Sockaddr();

/** Returns the socket, or minus an errno. Accepted sockets inherit its options. */
export function listen(binding: Binding): number {
  const { address, ipv6Only, reusePort, udp } = binding;
  const family = familyOf(address);
  const fd = openSocket(family, udp ? SOCK_DGRAM : SOCK_STREAM);
  if (fd === -EAFNOSUPPORT && address.kind === "ip" && address.ip === "::" && !ipv6Only) {
    return listen({ ...binding, address: { ...address, ip: "0.0.0.0" } });
  }
  if (fd < 0) return fd;

  if (address.kind === "unix") removeStaleSocket(address);
  else {
    if (udp) setDatagramOptions(fd, family);
    else setStreamOptions(fd);
    setReusePort(fd, reusePort);
    // This lets the router bind an address of either family while it is still root, before the machine has it.
    setOption(fd, IPPROTO_IP, IP_FREEBIND, 1);
    if (family === AF_INET6) setOption(fd, IPPROTO_IPV6, IPV6_V6ONLY, Number(ipv6Only));
  }
  let result = sockaddr.bind(fd, address);
  if (result === 0 && !udp) result = orErrno(libc.listen(fd, BACKLOG));
  if (result < 0) {
    libc.close(fd);
    return result;
  }
  // Any local user may connect, as to a TCP port. The directory's permissions can restrict that.
  if (address.kind === "unix" && !binding.ownerOnly) chmodSync(address.path, 0o666);
  return fd;
}

function setStreamOptions(fd: number): void {
  setOption(fd, SOL_SOCKET, SO_REUSEADDR, 1);
  setOption(fd, IPPROTO_TCP, TCP_NODELAY, 1);
  enableKeepAlive(fd);
}

/** Asks for each datagram's local address, which replies must leave from. */
function setDatagramOptions(fd: number, family: number): void {
  setOption(fd, SOL_SOCKET, SO_RCVBUF, DATAGRAM_BUFFER);
  if (family === AF_INET6) setOption(fd, IPPROTO_IPV6, IPV6_RECVPKTINFO, 1);
  else setOption(fd, IPPROTO_IP, IP_PKTINFO, 1);
}

export function closeListener(fd: number, address: SocketAddress): void {
  libc.close(fd);
  if (address.kind === "unix") removeStaleSocket(address);
}

export function setReusePort(fd: number, enabled: boolean): void {
  setOption(fd, SOL_SOCKET, SO_REUSEPORT, Number(enabled));
}

/** Has the kernel hold each client back for up to a second until it sends, which saves a wake-up. */
export function setDeferAccept(fd: number, enabled: boolean): void {
  setOption(fd, IPPROTO_TCP, TCP_DEFER_ACCEPT, Number(enabled));
}

/** Removes a socket's file only if nothing listens there. */
function removeStaleSocket(address: UnixAddress): void {
  const probe = openSocket(AF_UNIX, SOCK_STREAM);
  const result = sockaddr.connect(probe, address);
  libc.close(probe);
  try {
    if (result === -ECONNREFUSED && lstatSync(address.path).isSocket()) rmSync(address.path);
  } catch {
    // The file stays, and the next bind reports it.
  }
}
