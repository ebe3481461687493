// The constants are the same on x86-64 and arm64. Those that only one file uses are declared there.
import { dlopen, type FFITypeOrString, type Pointer, ptr, toArrayBuffer } from "bun:ffi";
import { errnoName } from "../../errno.ts";

export const AF_UNIX = 1;
export const AF_INET = 2;
export const AF_INET6 = 10;
export const AF_NETLINK = 16;
export const SOCK_STREAM = 1;
export const SOCK_DGRAM = 2;
export const O_NONBLOCK = 0x800;
export const O_CLOEXEC = 0x80000;
export const SHUT_WR = 1;

export const SOL_SOCKET = 1;
export const SO_REUSEADDR = 2;
export const SO_RCVBUF = 8;
export const SO_LINGER = 13;
export const IPPROTO_IP = 0;
export const IP_PKTINFO = 8;
export const IPPROTO_TCP = 6;
export const TCP_NODELAY = 1;
export const IPPROTO_UDP = 17;
export const UDP_SEGMENT = 103;
export const UDP_GRO = 104;
export const IPPROTO_IPV6 = 41;
export const SIOCOUTQ = 0x5411;

export const MSG_NOSIGNAL = 0x4000;
export const MSG_MORE = 0x8000;

/** Declares a function that returns an int. That also serves for ssize_t, since every size here is under 2 GiB. */
export function intCall<const Args extends FFITypeOrString[]>(...args: Args) {
  return { args, returns: "i32" } as const;
}

const SYMBOLS = {
  __errno_location: { args: [], returns: "ptr" },
  socket: intCall("i32", "i32", "i32"),
  bind: intCall("i32", "ptr", "u32"),
  listen: intCall("i32", "i32"),
  accept4: intCall("i32", "ptr", "ptr", "i32"),
  connect: intCall("i32", "ptr", "u32"),
  getsockname: intCall("i32", "ptr", "ptr"),
  getpeername: intCall("i32", "ptr", "ptr"),
  getsockopt: intCall("i32", "i32", "i32", "ptr", "ptr"),
  setsockopt: intCall("i32", "i32", "i32", "ptr", "u32"),
  recv: intCall("i32", "ptr", "usize", "i32"),
  send: intCall("i32", "ptr", "usize", "i32"),
  sendto: intCall("i32", "ptr", "usize", "i32", "ptr", "u32"),
  recvmmsg: intCall("i32", "ptr", "u32", "i32", "ptr"),
  sendmmsg: intCall("i32", "ptr", "u32", "i32"),
  read: intCall("i32", "ptr", "usize"),
  write: intCall("i32", "ptr", "usize"),
  shutdown: intCall("i32", "i32"),
  close: intCall("i32"),
  fcntl: intCall("i32", "i32", "usize"),
  ioctl: intCall("i32", "usize", "ptr"),
  pipe2: intCall("ptr", "i32"),
  splice: intCall("i32", "ptr", "i32", "ptr", "usize", "u32"),
  eventfd: intCall("u32", "i32"),
  timerfd_create: intCall("i32", "i32"),
  timerfd_settime: intCall("i32", "i32", "ptr", "ptr"),
  epoll_create1: intCall("i32"),
  epoll_ctl: intCall("i32", "i32", "i32", "ptr"),
  epoll_wait: intCall("i32", "ptr", "i32", "i32"),
  if_nametoindex: { args: ["ptr"], returns: "u32" },
  getrlimit: intCall("i32", "ptr"),
  setrlimit: intCall("i32", "ptr"),
  getpwnam: { args: ["ptr"], returns: "ptr" },
  getpwuid: { args: ["u32"], returns: "ptr" },
  getgrnam: { args: ["ptr"], returns: "ptr" },
  initgroups: intCall("ptr", "u32"),
  setgroups: intCall("usize", "ptr"),
  setgid: intCall("u32"),
  setuid: intCall("u32"),
  prctl: intCall("i32", "usize", "usize", "usize", "usize"),
  capset: intCall("ptr", "ptr"),
} as const;

// musl's loader answers to this name too: it takes any "libc.*" to mean itself.
export const libc = dlopen("libc.so.6", SYMBOLS).symbols;

const errnoCell = new Int32Array(toArrayBuffer(libc.__errno_location() as Pointer, 0, 4));

/** Returns a call's result, or minus errno if it failed. Wrap the call directly, before errno can change. */
export function orErrno(result: number): number {
  return result < 0 ? -(errnoCell[0] as number) : result;
}

export function orThrow(call: string, result: number): number {
  if (result >= 0) return result;
  const name = errnoName(orErrno(result));
  throw new Error(`${call} failed: ${name}`);
}

export function cString(text: string): Buffer {
  return Buffer.from(`${text}\0`);
}

/** Memory at a fixed address. The pointer is valid for as long as this object is referenced. */
export class NativeMemory {
  readonly bytes: Buffer;
  readonly ints: Int32Array;
  readonly pointer: Pointer;

  constructor(size: number) {
    // The garbage collector moves a small typed array unless it has an explicit ArrayBuffer.
    const buffer = new ArrayBuffer(size);
    this.bytes = Buffer.from(buffer);
    this.ints = new Int32Array(buffer, 0, size >> 2);
    this.pointer = ptr(this.bytes);
  }
}

const option = new NativeMemory(4);

export function setOption(fd: number, level: number, name: number, value: number): number {
  option.ints[0] = value;
  return orErrno(libc.setsockopt(fd, level, name, option.pointer, 4));
}

/** Counts the bytes in the queue that the ioctl `request` names, or returns -1 if there is none. */
export function queueLength(fd: number, request: number): number {
  return libc.ioctl(fd, request, option.pointer) < 0 ? -1 : (option.ints[0] as number);
}

/** Opens a non-blocking socket, or returns minus an errno. For AF_NETLINK, protocol 0 is NETLINK_ROUTE. */
export function openSocket(family: number, type: number): number {
  return orErrno(libc.socket(family, type | O_NONBLOCK | O_CLOEXEC, 0));
}

export function indexOfInterface(name: string): number | undefined {
  return libc.if_nametoindex(cString(name)) || undefined;
}
