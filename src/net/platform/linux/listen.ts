import { chmodSync, lstatSync, rmSync } from "node:fs";
import type { SocketAddress } from "../../../address/socket-address.ts";
import { EAFNOSUPPORT, ECONNREFUSED } from "../errno.ts";
import type { Binding } from "../platform.ts";
import { enableKeepAlive } from "./keepalive.ts";
import {
  AF_INET6,
  AF_UNIX,
  checked,
  IP_FREEBIND,
  IP_PKTINFO,
  IPPROTO_IP,
  IPPROTO_IPV6,
  IPPROTO_TCP,
  IPV6_RECVPKTINFO,
  IPV6_V6ONLY,
  libc,
  O_CLOEXEC,
  O_NONBLOCK,
  SO_RCVBUF,
  SO_REUSEADDR,
  SO_REUSEPORT,
  SOCK_DGRAM,
  SOCK_STREAM,
  SOL_SOCKET,
  setOption,
  TCP_DEFER_ACCEPT,
  TCP_NODELAY,
} from "./libc.ts";
import { familyOf, Sockaddr } from "./sockaddr.ts";

/** The kernel cuts this down to `net.core.somaxconn`. */
const BACKLOG = 65_535;
const FLAGS = O_NONBLOCK | O_CLOEXEC;
/** Cut down to `net.core.rmem_max`. All flows of a listener share it. */
const DATAGRAM_BUFFER = 8 * 1024 * 1024;

const sockaddr = new Sockaddr();

/** A listening socket, or minus an errno. Accepted sockets inherit its options. */
export function listen(binding: Binding): number {
  const { address, ipv6Only, reusePort, udp } = binding;
  const family = familyOf(address);
  const fd = checked(libc.socket(family, (udp ? SOCK_DGRAM : SOCK_STREAM) | FLAGS, 0));
  if (fd === -EAFNOSUPPORT && address.kind === "ip" && address.ip === "::" && !ipv6Only) {
    return listen({ ...binding, address: { ...address, ip: "0.0.0.0" } });
  }
  if (fd < 0) return fd;

  if (address.kind === "unix") removeStaleSocket(address);
  else {
    if (udp) setDatagramOptions(fd, family);
    else setStreamOptions(fd);
    setReusePort(fd, reusePort);
    // An address of either family can then be bound before the machine has it, and while the router is root.
    setOption(fd, IPPROTO_IP, IP_FREEBIND, 1);
    if (family === AF_INET6) setOption(fd, IPPROTO_IPV6, IPV6_V6ONLY, Number(ipv6Only));
  }
  let result = checked(libc.bind(fd, sockaddr.storage.pointer, sockaddr.encode(address)));
  if (result === 0 && !udp) result = checked(libc.listen(fd, BACKLOG));
  if (result < 0) {
    libc.close(fd);
    return result;
  }
  // As open as a TCP port on this machine; its directory can narrow that.
  if (address.kind === "unix" && !binding.ownerOnly) chmodSync(address.path, 0o666);
  return fd;
}

function setStreamOptions(fd: number): void {
  setOption(fd, SOL_SOCKET, SO_REUSEADDR, 1);
  setOption(fd, IPPROTO_TCP, TCP_NODELAY, 1);
  enableKeepAlive(fd);
}

/** Each datagram comes with the address that it was sent to, which replies must leave from. */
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

/** Has the kernel hold a client back until it sends, for up to a second. It saves a wake-up each. */
export function setDeferAccept(fd: number, enabled: boolean): void {
  setOption(fd, IPPROTO_TCP, TCP_DEFER_ACCEPT, Number(enabled));
}

/** Removes a socket's file only if nothing listens there. */
function removeStaleSocket(address: SocketAddress & { kind: "unix" }): void {
  const probe = libc.socket(AF_UNIX, SOCK_STREAM | FLAGS, 0);
  const result = checked(libc.connect(probe, sockaddr.storage.pointer, sockaddr.encode(address)));
  libc.close(probe);
  try {
    if (result === -ECONNREFUSED && lstatSync(address.path).isSocket()) rmSync(address.path);
  } catch {
    // The file stays, and the next bind reports it.
  }
}
