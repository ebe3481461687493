// Clients and their backend in one epoll loop, so that the load costs less than what it measures.
import type { IpAddress } from "../../src/address/socket-address.ts";
import { EAGAIN, errnoName } from "../../src/net/platform/errno.ts";
import { Poller } from "../../src/net/platform/linux/epoll/poller.ts";
import {
  IPPROTO_TCP,
  libc,
  MSG_NOSIGNAL,
  NativeMemory,
  O_CLOEXEC,
  O_NONBLOCK,
  orErrno,
  SO_LINGER,
  SOCK_STREAM,
  SOL_SOCKET,
  setOption,
  TCP_NODELAY,
} from "../../src/net/platform/linux/ffi/libc.ts";
import { familyOf, Sockaddr } from "../../src/net/platform/linux/ffi/sockaddr.ts";
import { listen } from "../../src/net/platform/linux/listen.ts";

/** Has TCP discard the bytes instead of copying them. */
const MSG_TRUNC = 0x20;
const FLAGS = O_NONBLOCK | O_CLOEXEC;
const WAIT_MS = 5;

export const loopback = (port: number): IpAddress => ({ kind: "ip", ip: "127.0.0.1", port });

/** Called on every event of its socket. True if it has more to do without one. */
export type Handler = () => boolean;

export class Loop {
  readonly buffer = new NativeMemory(1024 * 1024);
  private readonly poller = new Poller();
  private readonly handlers = new Map<number, Handler>();
  private readonly address = new Sockaddr();
  private busy = new Set<number>();

  /** `serve` makes the handler of each connection. */
  listen(port: number, serve: (socket: number) => Handler): void {
    const listener = listen({ address: loopback(port), ipv6Only: false, reusePort: false, udp: false });
    if (listener < 0) throw new Error(`cannot listen on port ${port}: ${errnoName(listener)}`);
    this.add(listener, () => {
      for (
        let socket = libc.accept4(listener, null, null, FLAGS);
        socket >= 0;
        socket = libc.accept4(listener, null, null, FLAGS)
      ) {
        this.add(socket, serve(socket));
      }
      return false;
    });
  }

  /** Sends `greeting` as soon as it can. */
  connect(port: number, greeting: Uint8Array, handle: (socket: number) => Handler): void {
    const socket = orErrno(libc.socket(familyOf(loopback(port)), SOCK_STREAM | FLAGS, 0));
    if (socket < 0) throw new Error(`cannot open a socket: ${errnoName(socket)}. Raise ulimit -n.`);
    setOption(socket, IPPROTO_TCP, TCP_NODELAY, 1);
    libc.connect(socket, this.address.storage.pointer, this.address.encode(loopback(port)));
    const handler = handle(socket);
    const greet = (): boolean => this.send(socket, greeting, greeting.length) !== -EAGAIN;
    if (greet()) this.add(socket, handler);
    else this.add(socket, () => greet() && this.handlers.set(socket, handler) && handler());
  }

  send(socket: number, bytes: Uint8Array, length: number, flags = 0): number {
    const count = orErrno(libc.send(socket, bytes, length, MSG_NOSIGNAL | flags));
    if (count === -EAGAIN || (count >= 0 && count < length)) this.poller.watchWrites(socket);
    return count;
  }

  receive(socket: number, keep = false): number {
    return orErrno(libc.recv(socket, this.buffer.pointer, this.buffer.bytes.length, keep ? 0 : MSG_TRUNC));
  }

  close(socket: number): false {
    this.handlers.delete(socket);
    this.busy.delete(socket);
    this.poller.forget(socket);
    libc.close(socket);
    return false;
  }

  /** Runs for that long, or until `done`. */
  run(seconds: number, done?: () => boolean): void {
    const { poller } = this;
    for (const end = performance.now() + seconds * 1000; performance.now() < end && !done?.(); ) {
      const waiting = this.busy;
      const ready = poller.wait(waiting.size > 0 ? 0 : WAIT_MS);
      if (waiting.size > 0) this.busy = new Set();
      const again = [...waiting];
      for (let index = 0; index < ready; index++) this.dispatch(poller.fdAt(index));
      for (const socket of again) this.dispatch(socket);
    }
  }

  /** Resets every connection, so that none is left for the next run to pay for. */
  stop(): void {
    const linger = Int32Array.of(1, 0);
    for (const socket of [...this.handlers.keys()]) {
      libc.setsockopt(socket, SOL_SOCKET, SO_LINGER, linger, linger.byteLength);
      this.close(socket);
    }
  }

  private add(socket: number, handler: Handler): void {
    this.handlers.set(socket, handler);
    this.poller.watchReads(socket);
  }

  private dispatch(socket: number): void {
    if (this.handlers.get(socket)?.()) this.busy.add(socket);
  }
}
