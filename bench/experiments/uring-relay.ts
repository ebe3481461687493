// The least that a relay on io_uring can do: no routing, timers or counters. One system call carries a whole turn.
import { type Pointer, toArrayBuffer } from "bun:ffi";
import {
  AF_INET,
  IPPROTO_TCP,
  libc,
  MSG_NOSIGNAL,
  NativeMemory,
  SHUT_WR,
  SOCK_STREAM,
  setOption,
  TCP_NODELAY,
  TCP_QUICKACK,
} from "../../src/net/linux/libc.ts";
import { listen, setDeferAccept } from "../../src/net/linux/listen.ts";
import { Sockaddr } from "../../src/net/linux/sockaddr.ts";
import { parseClientHello } from "../../src/protocol/client-hello.ts";
import { loopback } from "../load/loop.ts";
import { mmap, must, syscall } from "./kernel.ts";

// From linux/io_uring.h.
const [SETUP, ENTER] = [425, 426];
const SINGLE_ISSUER_AND_DEFER_TASKRUN = (1 << 12) | (1 << 13);
const Op = { accept: 13, connect: 16, close: 19, send: 26, receive: 27 };
const [LINK, SKIP_SUCCESS] = [1 << 2, 1 << 6];
const [ACCEPT_MULTISHOT, POLL_FIRST, MSG_WAITALL] = [1, 1, 0x100];
const SQES_OFFSET = 0x10000000;
const ENTRIES = 4096;
const BUFFER_SIZE = 256 * 1024;
/** What a completion is for. The rest of its tag is the descriptor that the bytes come from. */
const Tag = { ignore: 0, accepted: 1, hello: 2, received: 3 };

const [front, back] = process.argv.slice(2).map(Number) as [number, number];
const parameters = new NativeMemory(120);
parameters.ints[2] = SINGLE_ISSUER_AND_DEFER_TASKRUN;
const ring = must("io_uring_setup", syscall(SETUP, ENTRIES, parameters.pointer, 0, 0, 0, 0));
const word = (index: number): number => (parameters.ints[index] as number) / 4;
const [sqTail, sqArray, cqHead, cqTail, cqes] = [word(11), word(16), word(20), word(21), word(25)];
const map = (size: number, offset: number): Int32Array =>
  new Int32Array(toArrayBuffer(mmap(null, size, 3, 1, ring, offset) as Pointer, 0, size));
const rings = map((sqArray + ENTRIES) * 4, 0);
const sqes = map(ENTRIES * 64, SQES_OFFSET);
for (let index = 0; index < ENTRIES; index++) rings[sqArray + index] = index;

const backend = new Sockaddr();
const backendLength = backend.encode(loopback(back));
const peers: number[] = [];
const ended: boolean[] = [];
const buffers: NativeMemory[] = [];
let queued = 0;

function submit(
  op: number,
  fd: number,
  tag: number,
  address = 0,
  length = 0,
  { flags = 0, extra = 0, priority = 0, offset = 0 } = {},
): void {
  const at = (((rings[sqTail] as number) + queued++) & (ENTRIES - 1)) * 16;
  sqes.fill(0, at, at + 16);
  sqes[at] = op | (flags << 8) | (priority << 16);
  sqes[at + 1] = fd;
  sqes[at + 2] = offset;
  sqes[at + 4] = address % 2 ** 32;
  sqes[at + 5] = Math.floor(address / 2 ** 32);
  sqes[at + 6] = length;
  sqes[at + 7] = extra;
  sqes[at + 8] = tag;
}

function receive(fd: number, tag = Tag.received): void {
  buffers[fd] ??= new NativeMemory(BUFFER_SIZE);
  submit(Op.receive, fd, (fd << 3) | tag, buffers[fd].pointer, BUFFER_SIZE, {
    priority: tag === Tag.hello ? 0 : POLL_FIRST,
  });
}

/** The next read waits for the write, and needs no completion in between. */
function pass(fd: number, count: number): void {
  const extra = MSG_NOSIGNAL | MSG_WAITALL;
  submit(Op.send, peers[fd] as number, Tag.ignore, buffers[fd]?.pointer, count, { flags: LINK, extra });
  receive(fd);
}

function dial(client: number, count: number): void {
  parseClientHello((buffers[client] as NativeMemory).bytes, count);
  const server = libc.socket(AF_INET, SOCK_STREAM, 0);
  setOption(server, IPPROTO_TCP, TCP_NODELAY, 1);
  setOption(server, IPPROTO_TCP, TCP_QUICKACK, 0);
  [peers[client], peers[server], ended[client], ended[server]] = [server, client, false, false];
  submit(Op.connect, server, Tag.ignore, backend.storage.pointer, 0, { flags: LINK, offset: backendLength });
  pass(client, count);
  receive(server);
}

function end(fd: number, failed: boolean): void {
  const peer = peers[fd] as number;
  ended[fd] = true;
  // io_uring would hand a shutdown to another thread.
  if (!ended[peer]) libc.shutdown(peer, failed ? SHUT_WR + 1 : SHUT_WR);
  else for (const socket of [fd, peer]) submit(Op.close, socket, Tag.ignore, 0, 0, { flags: SKIP_SUCCESS });
}

const listener = listen({ address: loopback(front), ipv6Only: false, reusePort: false, udp: false });
setDeferAccept(listener, true);
submit(Op.accept, listener, Tag.accepted, 0, 0, { priority: ACCEPT_MULTISHOT });
for (;;) {
  Atomics.add(rings, sqTail, queued);
  syscall(ENTER, ring, queued, 1, 1, 0, 0);
  queued = 0;
  for (const tail = Atomics.load(rings, cqTail); rings[cqHead] !== tail; Atomics.add(rings, cqHead, 1)) {
    const at = cqes + ((rings[cqHead] as number) & (2 * ENTRIES - 1)) * 4;
    const [tag, fd, result] = [
      (rings[at] as number) & 7,
      (rings[at] as number) >> 3,
      rings[at + 2] as number,
    ];
    if (tag === Tag.accepted && result >= 0) receive(result, Tag.hello);
    else if (tag === Tag.hello && result > 0) dial(fd, result);
    else if (tag === Tag.hello) libc.close(fd);
    else if (tag === Tag.received && result > 0) pass(fd, result);
    else if (tag === Tag.received) end(fd, result < 0);
  }
}
