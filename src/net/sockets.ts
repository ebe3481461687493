// All that the connection life cycle needs of a platform. No call blocks: each returns a count or a
// socket, or minus an errno. After -EAGAIN or a short count, a readiness event will follow.
import type { SocketAddress } from "../address/socket-address.ts";

// Readiness is reported on change only. The values are epoll's, to spare it a translation.
export const READABLE = 0x1;
export const URGENT = 0x2;
export const WRITABLE = 0x4;
export const FAILED = 0x8;
/** The peer's last byte has arrived. */
export const ENDED = 0x2000;

export interface Sockets {
  /** Where `read` puts bytes. They last until the next `read`. */
  readonly buffer: Buffer;
  /** Absent where the kernel cannot move bytes between sockets. */
  readonly pipes?: Pipes;

  watchListener(listener: number): void;
  unwatchListener(listener: number): void;
  accept(listener: number): number;
  /** The peer of the socket that `accept` has just returned. */
  acceptedPeer(): SocketAddress;
  /** False when so few descriptors are left that they should be kept for other uses. */
  hasRoom(lastAccepted?: number): boolean;

  /** Starts a dial. `write`, even of nothing, gives -EAGAIN until it succeeds, or its error. */
  connect(address: SocketAddress, source: string | undefined): number;
  /** Asks for read events. Asking again is free. */
  watch(socket: number): void;
  read(socket: number, limit: number): number;
  /** With `last`, the bytes may wait for the `shutdown` or `close` that must follow. */
  write(socket: number, bytes: Uint8Array, length: number, last: boolean): number;
  localAddress(socket: number): SocketAddress;
  /** For dialled sockets; accepted ones have it from the start. */
  keepAlive(socket: number): void;

  /** Ends the sending half. */
  shutdown(socket: number): void;
  close(socket: number): void;
  /** Closes so that the peer sees an error, unless that would cost it bytes already written. */
  reset(socket: number): void;
}

/** A kernel buffer between two sockets. */
export interface Pipe {
  readonly readEnd: number;
  readonly writeEnd: number;
  bytes: number;
}

export interface Pipes {
  /** An empty pipe, or undefined if none can be had. */
  take(): Pipe | undefined;
  /** Takes a pipe back, and discards any bytes in it. */
  release(pipe: Pipe): void;
  /** Unlike `read`, a short count does not mean that the socket is empty. */
  fill(pipe: Pipe, socket: number, limit: number): number;
  drain(pipe: Pipe, socket: number): number;
}
