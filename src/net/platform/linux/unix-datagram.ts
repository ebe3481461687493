import { EAGAIN, errorCode } from "../errno.ts";
import { AF_UNIX, checked, libc, MSG_NOSIGNAL, O_CLOEXEC, O_NONBLOCK, SOCK_DGRAM } from "./libc.ts";
import { Sockaddr } from "./sockaddr.ts";

const sockaddr = new Sockaddr();

/**
 * Sends one datagram, as syslog and systemd take them. False if the receiver is full; other failures throw.
 * The path is looked up each time, so a receiver may restart. One that starts with `@` is abstract.
 */
export function sendUnixDatagram(path: string, bytes: Uint8Array): boolean {
  const fd = checked(libc.socket(AF_UNIX, SOCK_DGRAM | O_NONBLOCK | O_CLOEXEC, 0));
  let result = fd;
  if (fd >= 0) {
    const length = sockaddr.encode({ kind: "unix", path });
    result = checked(libc.sendto(fd, bytes, bytes.length, MSG_NOSIGNAL, sockaddr.storage.pointer, length));
    libc.close(fd);
  }
  if (result >= 0 || result === -EAGAIN) return result >= 0;
  throw Object.assign(new Error(errorCode(result)), { code: errorCode(result) });
}
