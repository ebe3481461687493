import { once } from "node:events";
import { createServer, type Server, type Socket } from "node:net";
import { Worker } from "node:worker_threads";
import { isIpv6 } from "../../../address/ip.ts";
import type { IpAddress, SocketAddress } from "../../../address/socket-address.ts";
import { WORKER_ENTRY } from "../../../runtime.ts";
import { BoundInterfaces } from "../bound-interfaces.ts";
import type { DatagramServer } from "../datagram-server.ts";
import { EADDRINUSE, EAGAIN, errnoName } from "../errno.ts";
import { assumeIdentity, findIdentity } from "../identity.ts";
import { descriptorOf, parseNodeAddress } from "../node-socket.ts";
import {
  type Binding,
  type InPlaceUpgrade,
  isWildcard,
  keyOfBinding,
  type Platform,
  serverBinding,
  type WorkerHooks,
  type WorkerSettings,
} from "../platform.ts";
import { createWaker, wakeWorker } from "./epoll/waker.ts";
import {
  AF_UNIX,
  indexOfInterface,
  libc,
  MSG_NOSIGNAL,
  openSocket,
  orErrno,
  SOCK_DGRAM,
} from "./ffi/libc.ts";
import { enableIoSignals } from "./ffi/signal-io.ts";
import { Sockaddr } from "./ffi/sockaddr.ts";
import { closeListener, listen, setDeferAccept, setReusePort } from "./listen.ts";
import { watchAddresses } from "./netlink/address-events.ts";
import { linuxAccounts } from "./process/accounts.ts";
import { raiseDescriptorLimit } from "./process/descriptor-limit.ts";
import { replaceProcess, unblockSignals } from "./process/replace-process.ts";

const sockaddr = new Sockaddr();

/** Runs workers as threads, on epoll and splice. */
export class LinuxPlatform implements Platform {
  readonly name = "linux";
  readonly maxWorkers = Infinity;
  readonly deferAccept = setDeferAccept;
  readonly raiseDescriptorLimit = raiseDescriptorLimit;
  readonly watchAddresses = watchAddresses;
  readonly findIdentity = findIdentity.bind(null, linuxAccounts);
  readonly assumeIdentity = assumeIdentity.bind(null, linuxAccounts);
  /** There is always a first worker, and it can load while the main thread does. */
  private readonly spareThreads = [startThread()];
  /** The next binary finds each socket by its key. */
  private readonly bound = new Map<number, string>();
  /** The sockets that the previous binary left open, until they are asked for. */
  private inherited = new Map<string, number>();
  private takingOver = false;
  private readonly interfaces = new BoundInterfaces(indexOfInterface);

  readonly inPlaceUpgrade: InPlaceUpgrade = {
    exportSockets: () => Array.from(this.bound, ([socket, key]) => [key, socket]),
    inherit: (sockets) => {
      this.inherited = new Map(sockets);
      this.takingOver = true;
      return () => {
        this.takingOver = false;
        for (const socket of this.inherited.values()) libc.close(socket);
        this.inherited.clear();
      };
    },
    isInherited: (binding) => this.inherited.has(keyOfBinding(binding)),
    isTakingOver: () => this.takingOver,
    replace: replaceProcess,
    unblockSignals,
  };

  startWorker(settings: WorkerSettings, { onMessage, onDeath }: WorkerHooks): (call: unknown) => void {
    const { worker, waker } = this.spareThreads.pop() ?? startThread();
    worker.on("message", onMessage).on("error", onDeath);
    worker.on("exit", (code) => onDeath(new Error(`it exited with status ${code}`)));
    const send = (message: unknown): void => {
      worker.postMessage(message);
      wakeWorker(waker);
    };
    send(settings);
    return send;
  }

  listen(binding: Binding, replaced: readonly (Binding & { socket: number })[]): number {
    const key = keyOfBinding(binding);
    let socket = this.inherited.get(key) ?? listen(binding);
    this.inherited.delete(key);
    // A listener that moves, from 127.0.0.1:443 to port 443 say, collides with its old socket.
    // The two share the port for a moment, so that no client finds it closed.
    if (socket === -EADDRINUSE && replaced.length > 0) {
      for (const old of replaced) setReusePort(old.socket, true);
      socket = listen({ ...binding, reusePort: true });
      for (const old of replaced) setReusePort(old.socket, old.reusePort);
      if (socket >= 0) setReusePort(socket, binding.reusePort);
    }
    if (socket < 0) return socket;
    this.bound.set(socket, key);
    this.interfaces.record(binding, () => Number((sockaddr.localAddressOf(socket) as IpAddress).clientZone));
    return socket;
  }

  hasLostInterface(binding: Binding): boolean {
    return this.interfaces.hasChanged(binding);
  }

  closeListener(socket: number, address: SocketAddress): void {
    this.bound.delete(socket);
    closeListener(socket, address);
  }

  async openServer(address: SocketAddress, ownerOnly = false): Promise<Server | number> {
    const fd = this.listen({ ...serverBinding(address), ownerOnly }, []);
    if (fd < 0) return fd;
    const server = createServer({ allowHalfOpen: true });
    await once(server.listen({ fd }), "listening");
    // An accept that fails for lack of descriptors must not end the router.
    server.on("error", () => {});
    return this.forgetOnClose(server, fd);
  }

  async openDatagramServer(address: IpAddress): Promise<DatagramServer | number> {
    const fd = this.listen(serverBinding(address, true), []);
    if (fd < 0) return fd;
    if (isWildcard(address.ip) && enableIoSignals(fd))
      return this.forgetOnClose(new (await import("./udp/pktinfo-server.ts")).PktinfoServer(fd), fd);
    const { createSocket } = await import("node:dgram");
    const { DgramServer } = await import("../dgram-server.ts");
    const socket = createSocket(isIpv6(address.ip) ? "udp6" : "udp4");
    const server = new DgramServer(socket);
    await once(socket.bind({ fd }), "listening");
    return this.forgetOnClose(server, fd);
  }

  /** The runtime leaves out the zone of a link-local client. */
  peerOf(socket: Socket): SocketAddress {
    return libc.getpeername(descriptorOf(socket), sockaddr.storage.pointer, sockaddr.resetLength()) === 0
      ? sockaddr.decode()
      : parseNodeAddress(socket.remoteAddress, socket.remotePort);
  }

  /** Each call uses a new socket, so that the receiver may restart. */
  sendUnixDatagram(path: string, bytes: Uint8Array): boolean {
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

  /** Forgets the descriptor when `close` is called, since the `close` event waits for the server's clients. */
  private forgetOnClose<T extends { close(callback?: () => void): unknown }>(owner: T, fd: number): T {
    const close = owner.close.bind(owner);
    owner.close = (callback) => {
      this.bound.delete(fd);
      return close(callback);
    };
    return owner;
  }
}

function startThread(): { worker: Worker; waker: number } {
  const waker = createWaker();
  return { worker: new Worker(WORKER_ENTRY, { workerData: waker }), waker };
}
