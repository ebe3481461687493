// UDP sockets straight from the kernel, which unlike `node:dgram` can send and receive several datagrams as one.
import {
  IPPROTO_UDP,
  libc,
  O_CLOEXEC,
  O_NONBLOCK,
  orErrno,
  SO_RCVBUF,
  SOCK_DGRAM,
  SOL_SOCKET,
  setOption,
  UDP_GRO,
  UDP_SEGMENT,
} from "../../src/net/platform/linux/ffi/libc.ts";
import { familyOf, Sockaddr } from "../../src/net/platform/linux/ffi/sockaddr.ts";
import { defer } from "./scenario.ts";

const sockaddr = new Sockaddr();
const buffer = Buffer.alloc(64 * 1024);

export const loopback = (port: number) => ({ kind: "ip", ip: "127.0.0.1", port }) as const;

/** With `joined`, datagrams that were sent as one arrive as one. */
export function openRawUdp({ joined = false } = {}) {
  const fd = libc.socket(familyOf(loopback(0)), SOCK_DGRAM | O_NONBLOCK | O_CLOEXEC, 0);
  defer(() => libc.close(fd));
  setOption(fd, SOL_SOCKET, SO_RCVBUF, 4 * 1024 * 1024);
  setOption(fd, IPPROTO_UDP, UDP_GRO, Number(joined));
  libc.bind(fd, sockaddr.storage.pointer, sockaddr.encode(loopback(0)));
  const received: Buffer[] = [];
  return {
    fd,
    port: sockaddr.localAddressOf(fd).port,
    /** Sends them as one. All but the last must have the same length. */
    sendJoined(datagrams: Buffer[], port: number) {
      const bytes = Buffer.concat(datagrams);
      setOption(fd, IPPROTO_UDP, UDP_SEGMENT, datagrams.length > 1 ? datagrams[0].length : 0);
      const to = [sockaddr.storage.pointer, sockaddr.encode(loopback(port))];
      if (libc.sendto(fd, bytes, bytes.length, 0, ...to) < 0) throw new Error(`sendto gave ${orErrno(-1)}`);
    },
    /** All that has arrived so far. */
    received() {
      for (;;) {
        const length = libc.recv(fd, buffer, buffer.length, 0);
        if (length < 0) return received;
        received.push(Buffer.from(buffer.subarray(0, length)));
      }
    },
  };
}
