import { connect, type Server, type Socket } from "node:net";
import { isLocalIp } from "../../../address/local-ips.ts";
import type { SocketAddress } from "../../../address/socket-address.ts";
import { EAGAIN } from "../errno.ts";
import { parseNodeAddress, toNodeAddress } from "../node-socket.ts";
import { type DialSource, EAGER_IDLE_SECONDS, READ_BUFFER_SIZE, READABLE, type Sockets } from "../sockets.ts";
import { NonBlockingSocket } from "./non-blocking-socket.ts";

const KEEPALIVE_MS = 60_000;

interface ListeningServer {
  server: Server;
  backlog: Socket[];
  watched: boolean;
}

/** Identifies `node:net` sockets by made-up numbers, in place of descriptors. */
export class PortableSockets implements Sockets {
  readonly buffer = Buffer.alloc(READ_BUFFER_SIZE);
  readonly isOwnIp = isLocalIp;
  /** The readiness events of each socket that the worker has not yet handled. */
  readonly events = new Map<number, number>();
  private readonly streams = new Map<number, NonBlockingSocket>();
  private readonly listeners = new Map<number, ListeningServer>();
  private readonly freeIds: number[] = [];
  private nextId = 0;
  private peer = parseNodeAddress();

  constructor(private readonly wake: () => void) {}

  addListener(server: Server): number {
    const listener = this.freeIds.pop() ?? this.nextId++;
    const entry: ListeningServer = { server, backlog: [], watched: false };
    this.listeners.set(listener, entry);
    server.on("connection", (socket) => {
      entry.backlog.push(socket.on("error", () => {}));
      if (entry.watched) this.post(listener, READABLE);
    });
    return listener;
  }

  removeListener(listener: number): void {
    const entry = this.listeners.get(listener);
    entry?.server.close();
    for (const socket of entry?.backlog ?? []) socket.destroy();
    this.listeners.delete(listener);
    this.release(listener);
  }

  watchListener(listener: number): void {
    (this.listeners.get(listener) as ListeningServer).watched = true;
    this.post(listener, READABLE);
  }

  unwatchListener(listener: number): void {
    (this.listeners.get(listener) as ListeningServer).watched = false;
  }

  accept(listener: number): number {
    const { backlog } = this.listeners.get(listener) as ListeningServer;
    const socket = backlog.shift();
    if (!socket) return -EAGAIN;
    if (backlog.length > 0) this.post(listener, READABLE);
    this.peer = parseNodeAddress(socket.remoteAddress, socket.remotePort);
    const accepted = this.add(socket, true);
    if (this.peer.kind === "ip") this.keepAlive(accepted);
    return accepted;
  }

  acceptedPeer(): SocketAddress {
    return this.peer;
  }

  /** The runtime sheds clients by itself when descriptors run out. */
  hasSpareFds(): boolean {
    return true;
  }

  connect(address: SocketAddress, source: DialSource | undefined): number {
    const options = { ...toNodeAddress(address), localAddress: source as string | undefined };
    return this.add(connect({ ...options, allowHalfOpen: true }), false);
  }

  /** Every socket is watched from the start. */
  watch(): void {}

  /** There is one worker, and it ignores the events of a socket that has no owner. */
  unwatch(): void {}

  read(socket: number, limit: number): number {
    return this.stream(socket).read(this.buffer, limit);
  }

  write(socket: number, bytes: Uint8Array, length: number): number {
    return this.stream(socket).write(bytes, length);
  }

  localAddress(socket: number): SocketAddress {
    const { localAddress, localPort } = this.stream(socket).socket;
    return parseNodeAddress(localAddress, localPort);
  }

  keepAlive(socket: number): void {
    this.stream(socket).socket.setKeepAlive(true, KEEPALIVE_MS);
  }

  keepAliveEagerly(socket: number): void {
    this.stream(socket).socket.setKeepAlive(true, EAGER_IDLE_SECONDS * 1000);
  }

  unsent(socket: number): number {
    return this.stream(socket).unsent();
  }

  unacknowledged(socket: number, maxAgeMs?: number): number {
    return this.stream(socket).unacknowledged(maxAgeMs);
  }

  shutdown(socket: number): void {
    this.stream(socket).socket.end();
  }

  close(socket: number): void {
    this.remove(socket).close();
  }

  reset(socket: number): void {
    this.remove(socket).reset();
  }

  private remove(socket: number): NonBlockingSocket {
    const stream = this.stream(socket);
    this.streams.delete(socket);
    this.release(socket);
    return stream;
  }

  private add(socket: Socket, connected: boolean): number {
    const id = this.freeIds.pop() ?? this.nextId++;
    const notify = (events: number): void => this.post(id, events);
    this.streams.set(id, new NonBlockingSocket(socket.setNoDelay(), connected, notify));
    return id;
  }

  private stream(socket: number): NonBlockingSocket {
    return this.streams.get(socket) as NonBlockingSocket;
  }

  private post(socket: number, events: number): void {
    this.events.set(socket, events | (this.events.get(socket) ?? 0));
    this.wake();
  }

  private release(socket: number): void {
    this.events.delete(socket);
    this.freeIds.push(socket);
  }
}
