// TCP sockets straight from the kernel, for tests of how a connection ends. `node:net` reads ahead, cannot say
// what has been acknowledged, and blurs a reset with an end.
import { setTimeout as sleep } from "node:timers/promises";
import { EAGAIN, ECONNRESET } from "../../src/net/platform/errno.ts";
import {
  libc,
  MSG_NOSIGNAL,
  O_CLOEXEC,
  O_NONBLOCK,
  orErrno,
  SHUT_WR,
  SIOCOUTQ,
  SO_LINGER,
  SO_RCVBUF,
  SO_REUSEADDR,
  SOCK_STREAM,
  SOL_SOCKET,
  setOption,
} from "../../src/net/platform/linux/ffi/libc.ts";
import { familyOf, Sockaddr } from "../../src/net/platform/linux/ffi/sockaddr.ts";

export type Ending = "fin" | "reset";

const MSG_OOB = 0x1;
const POLL_MS = 2;
const FLAGS = O_NONBLOCK | O_CLOEXEC;
const sockaddr = new Sockaddr();
const buffer = Buffer.alloc(64 * 1024);

/** Repeats a call for as long as it would block. */
async function patiently(call: () => number): Promise<number> {
  for (; ; await sleep(POLL_MS)) {
    const result = call();
    if (result !== -EAGAIN) return result;
  }
}

export class RawSocket {
  /** How the peer's stream ended, once `read` has got there. */
  ending: Ending | undefined;
  #fd: number;
  /** The kernel reports a reset once, to whichever call comes first. */
  #wasReset = false;

  /** `window` limits what the kernel takes in before the test has read it. */
  static #open(call: "bind" | "connect", ip: string, port: number, window?: number): RawSocket {
    const address = { kind: "ip", ip, port } as const;
    const fd = libc.socket(familyOf(address), SOCK_STREAM | FLAGS, 0);
    setOption(fd, SOL_SOCKET, SO_REUSEADDR, 1);
    if (window) setOption(fd, SOL_SOCKET, SO_RCVBUF, window);
    libc[call](fd, sockaddr.storage.pointer, sockaddr.encode(address));
    return new RawSocket(fd);
  }

  static listen(ip: string, port: number, window?: number): RawSocket {
    const socket = RawSocket.#open("bind", ip, port, window);
    libc.listen(socket.#fd, 1024);
    return socket;
  }

  /** Reads and writes wait for the dial. */
  static connect(ip: string, port: number, window?: number): RawSocket {
    return RawSocket.#open("connect", ip, port, window);
  }

  private constructor(fd: number) {
    this.#fd = fd;
  }

  get port(): number {
    return sockaddr.localAddressOf(this.#fd).port;
  }

  async accept(): Promise<RawSocket> {
    return new RawSocket(await patiently(() => orErrno(libc.accept4(this.#fd, null, null, FLAGS))));
  }

  /** Empty at the end. */
  async read(limit = buffer.length): Promise<Buffer> {
    let bytes = Buffer.alloc(0);
    const result = await patiently(() => {
      const count = orErrno(libc.recv(this.#fd, buffer, Math.min(limit, buffer.length), 0));
      if (count > 0) bytes = Buffer.from(buffer.subarray(0, count));
      return count;
    });
    if (result <= 0) this.ending ??= result < 0 || this.#wasReset ? "reset" : "fin";
    return bytes;
  }

  /** Reads to the end, or `length` bytes. `each` runs after each read of up to `size` bytes. */
  async readAll({
    length = Infinity,
    size = Infinity,
    each = (): unknown => undefined,
  } = {}): Promise<Buffer> {
    const pieces: Buffer[] = [];
    for (let left = length; left > 0 && !this.ending; left -= pieces.at(-1).length) {
      pieces.push(await this.read(Math.min(size, left)));
      if (!this.ending) await each();
    }
    return Buffer.concat(pieces);
  }

  /** False if the connection has failed. */
  async write(data: Uint8Array | string): Promise<boolean> {
    for (let rest = Buffer.from(data); rest.length > 0; ) {
      const count = await patiently(() => {
        const result = orErrno(libc.send(this.#fd, rest, rest.length, MSG_NOSIGNAL));
        this.#wasReset ||= result === -ECONNRESET;
        return result;
      });
      if (count < 0) return false;
      rest = rest.subarray(count);
    }
    return true;
  }

  /** Sends one byte of urgent data, which is no part of the stream. */
  writeUrgent(): void {
    libc.send(this.#fd, Buffer.of(0), 1, MSG_OOB);
  }

  /** Waits until the peer's kernel has all that was written. */
  async flush(): Promise<void> {
    const queued = new Int32Array(new ArrayBuffer(4));
    await patiently(() => (libc.ioctl(this.#fd, SIOCOUTQ, queued) === 0 && queued[0] > 0 ? -EAGAIN : 0));
  }

  end(): void {
    libc.shutdown(this.#fd, SHUT_WR);
  }

  reset(): void {
    libc.setsockopt(this.#fd, SOL_SOCKET, SO_LINGER, Int32Array.of(1, 0), 8);
    this.close();
  }

  close(): void {
    libc.close(this.#fd);
    this.#fd = -1;
  }
}
