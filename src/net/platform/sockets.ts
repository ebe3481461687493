// All that the connection life cycle needs of a platform. No call blocks: each returns a count or a
// socket, or minus an errno. After -EAGAIN or a short count, a readiness event will follow.
import type { IpAddress, SocketAddress } from "../../address/socket-address.ts";

// Readiness is reported on change only. The values are epoll's, to spare it a translation.
export const READABLE = 0x1;
export const URGENT = 0x2;
export const WRITABLE = 0x4;
export const FAILED = 0x8;
/** The peer's last byte has arrived. */
export const ENDED = 0x2000;

/** One of this machine's IPs, or a client's address to pose as. */
export type Source = string | IpAddress;

export interface Sockets {
  /** Where `read` puts bytes. They last until the next `read`. */
  readonly buffer: Buffer;
  /** Absent where the kernel cannot move bytes between sockets. */
  readonly pipes?: Pipes;
  /** Absent where a socket cannot be kept from waking the worker. */
  readonly quietReads?: QuietReads;
  /** Absent where QUIC cannot be carried. */
  readonly datagrams?: Datagrams;

  watchListener(listener: number): void;
  unwatchListener(listener: number): void;
  accept(listener: number): number;
  /** The peer of the socket that `accept` has just returned. */
  acceptedPeer(): SocketAddress;
  /**
   * False when so few descriptors are left that they should be kept for other uses. Judging by `lastAccepted`
   * costs no system call, but notices that one client late.
   */
  hasRoom(lastAccepted?: number): boolean;

  /**
   * Starts a dial. `write`, even of nothing, gives -EAGAIN until it succeeds, or its error.
   * From either call, -EBUSY means a unix socket whose backlog is full.
   */
  connect(address: SocketAddress, source: Source | undefined): number;
  /** Called before and after the process drops root, to go on dialling from clients' addresses. */
  keepTransparency?(stage: "before" | "after"): void;
  /** Asks for read events. Asking again is free. */
  watch(socket: number): void;
  read(socket: number, limit: number): number;
  /** As `read`, but the bytes stay in the socket. Only where there are `pipes`. */
  peek?(socket: number, limit: number): number;
  /** With `last`, the bytes may wait for the `shutdown` or `close` that must follow. */
  write(socket: number, bytes: Uint8Array, length: number, last: boolean): number;
  localAddress(socket: number): SocketAddress;
  /** Whether a dial to the IP would stay on this machine. */
  readonly isOwnIp: (ip: string) => boolean;
  /** For dialled sockets; accepted ones have it from the start. */
  keepAlive(socket: number): void;

  /** Of the bytes written, and the FIN, how many have not left this machine. */
  unsent(socket: number): number;
  /**
   * Of the bytes written, and the FIN, how many the peer is not known to have. Where that is costly to learn, the
   * answer may be an earlier one, but no older than `maxAgeMs`.
   */
  unacknowledged(socket: number, maxAgeMs?: number): number;

  /** Ends the sending half. */
  shutdown(socket: number): void;
  close(socket: number): void;
  /** Closes so that a TCP peer sees an error. Bytes that it has not acknowledged may be lost. */
  reset(socket: number): void;
}

/** The way back to the sender of a datagram, in the platform's own form. */
export interface Path {
  peer: string;
  /** The address that it was sent to, which a reply must leave from. */
  local: string;
}

/** UDP, in batches. Its sockets are watched as listeners are, and sending never waits: it drops. */
export interface Datagrams {
  /** Whether datagrams may cross the kernel several at a time. After a change, `prepare` each socket again. */
  offload: boolean;
  /** Readies a socket that was opened elsewhere: it must not fragment, and must tell of ECN marks. */
  prepare(socket: number): void;
  /** Until the next `prepare`, the socket gives its datagrams one at a time, and without their ECN marks. */
  receivePlainly(socket: number): void;
  connect(address: IpAddress, source: string | undefined): number;
  /** Fills the batch, which lasts until the next call, and returns how many it holds. */
  receive(socket: number): number;
  bytesAt(index: number): Buffer;
  /** Zero if it is empty. */
  firstByteAt(index: number): number;
  lengthAt(index: number): number;
  /** The two ECN bits of its IP header. */
  ecnAt(index: number): number;
  pathAt(index: number): Path;
  peerAt(index: number): IpAddress;
  localIpAt(index: number): string;
  /** Whether it has the sender of the one before it, and starts with the same `length` bytes after the first. */
  repeats(index: number, length: number): boolean;
  /** Sends those from `first` up to `end` with their ECN marks, and returns the bytes that left. A listener needs a path. */
  forward(socket: number, first: number, end: number, path?: Path): number;
  /** Gives 0 if the datagram is dropped for its size or for lack of room. */
  send(socket: number, bytes: Uint8Array, path?: Path, ecn?: number): number;
}

/** Three ways to keep a socket's bytes from waking the worker. It uses one at a time, and ends that before it closes. */
export interface QuietReads {
  /** Holds back its read events until it has that many bytes, fills its window, or ends. False if it cannot. */
  setMark(socket: number, bytes: number): boolean;
  /** A muted socket has no read events at all. Unmuting it reports all that is true of it. */
  mute(socket: number, muted: boolean): void;
  /** From now on only `poll` tells that the socket is readable, and does so for as long as it is. */
  startPolling(socket: number): void;
  stopPolling(socket: number): void;
  /** Returns how many polled sockets are readable. The list lasts until the next call. */
  poll(): number;
  socketAt(index: number): number;
  eventsAt(index: number): number;
  /** The bytes that wait in the socket. */
  unread(socket: number): number;
  /** The shortest that it has seen. Zero for a unix socket. */
  roundTripMs(socket: number): number;

  /** Asks for one alarm, in less than a second. It replaces the last that was asked for in this way. */
  alarmAfter(milliseconds: number): void;
  /** Asks for one alarm, as soon as any polled socket is readable. */
  alarmWhenPolledIsReadable(): void;
  /** Whether an event is an alarm, rather than that of a socket. */
  isAlarm(socket: number): boolean;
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
  /** Takes a pipe back, and returns the bytes that were in it. */
  empty(pipe: Pipe): Uint8Array;
}
