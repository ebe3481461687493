// The socket API that each platform gives a worker. No call blocks: each returns a count or a socket, or minus an
// errno. After -EAGAIN or a short count, a readiness event will follow.
import type { IpAddress, SocketAddress } from "../../address/socket-address.ts";

// Readiness events are edge-triggered. They have epoll's values, so that Linux needs no translation.
export const READABLE = 0x1;
export const URGENT = 0x2;
export const WRITABLE = 0x4;
export const FAILED = 0x8;
/** The peer's last byte has arrived. */
export const ENDED = 0x2000;

export const READ_BUFFER_SIZE = 64 * 1024;
/** With `keepAliveEagerly`, a socket is probed after this much silence. */
export const EAGER_IDLE_SECONDS = 5;

/** The address to dial from: one of this machine's IPs, or a client's address for transparent proxying. */
export type DialSource = string | IpAddress;

export interface Sockets {
  /** `read` puts its bytes here, overwriting the previous ones. */
  readonly buffer: Buffer;
  // A platform may lack these three, and then cannot splice, batch reads or carry QUIC.
  readonly pipes?: Pipes;
  readonly wakeups?: WakeupControl;
  readonly datagrams?: Datagrams;

  watchListener(listener: number): void;
  unwatchListener(listener: number): void;
  accept(listener: number): number;
  /** The peer of the socket that `accept` has just returned. */
  acceptedPeer(): SocketAddress;
  /**
   * Returns false when the remaining descriptors should be kept for other uses. Passing `lastAccepted` saves the system
   * calls, but notices the shortage one client late.
   */
  hasSpareFds(lastAccepted?: number): boolean;

  /**
   * Starts a dial. Until it completes, even an empty `write` returns -EAGAIN; if it fails, `write` returns the error.
   * From either call, -EBUSY means that a unix socket's backlog is full.
   */
  connect(address: SocketAddress, source: DialSource | undefined): number;
  /** Call it before and after the process drops root, to keep the right to dial from clients' addresses. */
  keepTransparency?(stage: "before" | "after"): void;
  /** Subscribes to read events. Repeated calls cost nothing. */
  watch(socket: number): void;
  /** Ends the events of an open socket, so that any worker may watch or close it. */
  unwatch(socket: number): void;
  read(socket: number, limit: number): number;
  /** Reads without consuming the bytes. It exists wherever `pipes` does. */
  peek?(socket: number, limit: number): number;
  /** With `last`, the bytes may wait for the `shutdown` or `close` that must follow. */
  write(socket: number, bytes: Uint8Array, length: number, last: boolean): number;
  localAddress(socket: number): SocketAddress;
  /** Whether a dial to the IP would stay on this machine. */
  readonly isOwnIp: (ip: string) => boolean;
  /** Turns on TCP keep-alive for a dialled socket. Accepted sockets already have it. */
  keepAlive(socket: number): void;
  /** Makes TCP keep-alive find out within seconds whether the peer is still there, now and from now on. */
  keepAliveEagerly(socket: number): void;

  /** Counts the written bytes that have not left this machine. A FIN counts as one. */
  unsent(socket: number): number;
  /** Counts the written bytes that the peer has not acknowledged. The answer may be cached for up to `maxAgeMs`. */
  unacknowledged(socket: number, maxAgeMs?: number): number;

  shutdown(socket: number): void;
  close(socket: number): void;
  /** Closes so that a TCP peer sees an error. Bytes that it has not acknowledged may be lost. */
  reset(socket: number): void;
}

/** How to reply to a datagram. Both strings are opaque. The hand-over serialises them under these names. */
export interface ReplyPath {
  peer: string;
  /** The address that the datagram was sent to, which a reply must leave from. */
  local: string;
}

/** Batched UDP. Use `watchListener` for its sockets. A send that would block drops the datagram. */
export interface Datagrams {
  /** Turns on UDP_GRO and UDP_SEGMENT. After a change, `prepare` each socket again. */
  offload: boolean;
  /** Sets up a socket that was opened elsewhere, so that it reports ECN marks and never fragments. */
  prepare(socket: number): void;
  /** Turns off UDP_GRO and ECN reporting until the next `prepare`. */
  disableGroAndEcn(socket: number): void;
  connect(address: IpAddress, source: string | undefined): number;
  /** Receives a batch, replacing the last one, and returns its size. The methods below take an index into it. */
  receive(socket: number): number;
  bytesAt(index: number): Buffer;
  /** Returns 0 for an empty datagram. */
  firstByteAt(index: number): number;
  lengthAt(index: number): number;
  ecnAt(index: number): number;
  pathAt(index: number): ReplyPath;
  peerAt(index: number): IpAddress;
  localIpAt(index: number): string;
  /** Whether the previous datagram has the same sender, and the same connection ID of `length` bytes. */
  matchesPrevious(index: number, length: number): boolean;
  /** Sends the datagrams from `first` up to `end`, and returns the bytes sent. An unconnected socket needs a path. */
  forward(socket: number, first: number, end: number, path?: ReplyPath): number;
  /** Returns 0 if the datagram is dropped for its size or for lack of buffer space. */
  send(socket: number, bytes: Uint8Array, path?: ReplyPath, ecn?: number): number;
}

/**
 * Three ways to stop a socket from waking the worker: a low-water mark, muting and polling. A socket uses one at a
 * time, which the caller must end before closing it.
 */
export interface WakeupControl {
  /** Delays read events until that many bytes arrive, the window fills or the stream ends. Returns false on failure. */
  setLowWaterMark(socket: number, bytes: number): boolean;
  /** Turns a socket's read events off or on. Unmuting reports its current readiness. */
  mute(socket: number, muted: boolean): void;
  /** Reports the socket only through `poll`, for as long as it is readable. */
  startPolling(socket: number): void;
  stopPolling(socket: number): void;
  /** Returns how many polled sockets are readable. `socketAt` and `eventsAt` list them until the next call. */
  poll(): number;
  socketAt(index: number): number;
  eventsAt(index: number): number;
  /** Counts the bytes in the socket's receive queue. */
  unread(socket: number): number;
  /** Returns the lowest round-trip time measured, or 0 for a unix socket. */
  roundTripMs(socket: number): number;

  /** Schedules one alarm event, replacing the previous one. The delay must be under a second. */
  alarmAfter(milliseconds: number): void;
  /** Schedules one alarm event for when any polled socket becomes readable. */
  alarmWhenPolledIsReadable(): void;
  /** Whether an event's descriptor belongs to an alarm rather than a socket. */
  isAlarm(socket: number): boolean;
}

/** A kernel buffer between two sockets. */
export interface Pipe {
  readonly readEnd: number;
  readonly writeEnd: number;
  bytes: number;
}

export interface Pipes {
  /** Returns undefined if no pipe is available. */
  acquire(): Pipe | undefined;
  /** Discards any bytes in the pipe. */
  release(pipe: Pipe): void;
  /** Splices from the socket. Unlike with `read`, a short count does not mean that the socket is empty. */
  fill(pipe: Pipe, socket: number, limit: number): number;
  drain(pipe: Pipe, socket: number): number;
  readAndRelease(pipe: Pipe): Uint8Array;
}
