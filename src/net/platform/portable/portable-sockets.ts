import { connect, type Server, type Socket } from "node:net";
import { isLocalIp } from "../../../address/local-ips.ts";
import type { SocketAddress } from "../../../address/socket-address.ts";
import { EAGAIN } from "../errno.ts";
import { READABLE, type Sockets, type Source } from "../sockets.ts";
import { addressOf } from "./address.ts";
import { Endpoint } from "./endpoint.ts";

const BUFFER_SIZE = 64 * 1024;

interface Door {
  server: Server;
  waiting: Socket[];
  watched: boolean;
}

/** Sockets on `node:net`, known by numbers of its own. */
export class PortableSockets implements Sockets {
  readonly buffer = Buffer.alloc(BUFFER_SIZE);
  readonly isOwnIp = isLocalIp;
  /** By socket, since the last turn. */
  readonly events = new Map<number, number>();
  private readonly endpoints = new Map<number, Endpoint>();
  private readonly doors = new Map<number, Door>();
  private readonly free: number[] = [];
  private readonly wake: () => void;
  private used = 0;
  private peer: SocketAddress = addressOf(undefined, undefined);

  constructor(wake: () => void) {
    this.wake = wake;
  }

  addListener(server: Server): number {
    const listener = this.free.pop() ?? this.used++;
    const door: Door = { server, waiting: [], watched: false };
    this.doors.set(listener, door);
    server.on("connection", (socket) => {
      door.waiting.push(socket.on("error", () => {}));
      if (door.watched) this.post(listener, READABLE);
    });
    return listener;
  }

  removeListener(listener: number): void {
    const door = this.doors.get(listener);
    door?.server.close();
    for (const socket of door?.waiting ?? []) socket.destroy();
    this.doors.delete(listener);
    this.release(listener);
  }

  watchListener(listener: number): void {
    (this.doors.get(listener) as Door).watched = true;
    this.post(listener, READABLE);
  }

  unwatchListener(listener: number): void {
    (this.doors.get(listener) as Door).watched = false;
  }

  accept(listener: number): number {
    const { waiting } = this.doors.get(listener) as Door;
    const socket = waiting.shift();
    if (!socket) return -EAGAIN;
    if (waiting.length > 0) this.post(listener, READABLE);
    this.peer = addressOf(socket.remoteAddress, socket.remotePort);
    const accepted = this.add(socket, true);
    if (this.peer.kind === "ip") this.keepAlive(accepted);
    return accepted;
  }

  acceptedPeer(): SocketAddress {
    return this.peer;
  }

  /** The runtime sheds clients by itself when descriptors run out. */
  hasRoom(): boolean {
    return true;
  }

  connect(address: SocketAddress, source: Source | undefined): number {
    const place =
      address.kind === "unix"
        ? { path: address.path }
        : { host: address.ip, port: address.port, localAddress: source as string | undefined };
    return this.add(connect({ ...place, allowHalfOpen: true }), false);
  }

  /** Every socket is watched from the start. */
  watch(): void {}

  read(socket: number, limit: number): number {
    return this.endpoint(socket).read(this.buffer, limit);
  }

  write(socket: number, bytes: Uint8Array, length: number): number {
    return this.endpoint(socket).write(bytes, length);
  }

  localAddress(socket: number): SocketAddress {
    const { localAddress, localPort } = this.endpoint(socket).socket;
    return addressOf(localAddress, localPort);
  }

  keepAlive(socket: number): void {
    this.endpoint(socket).keepAlive();
  }

  unsent(socket: number): number {
    return this.endpoint(socket).unsent();
  }

  unacknowledged(socket: number, maxAgeMs?: number): number {
    return this.endpoint(socket).unacknowledged(maxAgeMs);
  }

  shutdown(socket: number): void {
    this.endpoint(socket).socket.end();
  }

  close(socket: number): void {
    this.remove(socket).close();
  }

  reset(socket: number): void {
    this.remove(socket).reset();
  }

  private remove(socket: number): Endpoint {
    const endpoint = this.endpoint(socket);
    this.endpoints.delete(socket);
    this.release(socket);
    return endpoint;
  }

  private add(socket: Socket, connected: boolean): number {
    const number = this.free.pop() ?? this.used++;
    this.endpoints.set(
      number,
      new Endpoint(socket.setNoDelay(), connected, (events) => this.post(number, events)),
    );
    return number;
  }

  private endpoint(socket: number): Endpoint {
    return this.endpoints.get(socket) as Endpoint;
  }

  private post(socket: number, events: number): void {
    this.events.set(socket, events | (this.events.get(socket) ?? 0));
    this.wake();
  }

  private release(socket: number): void {
    this.events.delete(socket);
    this.free.push(socket);
  }
}
