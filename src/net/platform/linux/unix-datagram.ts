import { EAGAIN, errnoName } from "../errno.ts";
import { AF_UNIX, libc, MSG_NOSIGNAL, openSocket, orErrno, SOCK_DGRAM } from "./ffi/libc.ts";
import { Sockaddr } from "./ffi/sockaddr.ts";

const sockaddr = new Sockaddr();

/**
 * Sends one datagram, as to syslog or systemd. Returns false if the receiver is full, and throws on other failures.
 * Each call uses a new socket, so the receiver may restart.
 */
export function sendUnixDatagram(path: string, bytes: Uint8Array): boolean {
  const fd = openSocket(AF_UNIX, SOCK_DGRAM);
  let result = fd;
  if (fd >= 0) {
    const length = sockaddr.encode({ kind: "unix", path });
    result = orErrno(libc.sendto(fd, bytes, bytes.length, MSG_NOSIGNAL, sockaddr.storage.pointer, length));
    libc.close(fd);
  }
  if (result >= 0 || result === -EAGAIN) return result >= 0;
  throw Object.assign(new Error(errnoName(result)), { code: errnoName(result) });
}
