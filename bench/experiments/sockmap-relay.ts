// The least that a relay on a BPF sockmap can do: after the hello, the kernel moves the bytes by itself.
import {
  AF_INET,
  IPPROTO_TCP,
  libc,
  MSG_NOSIGNAL,
  NativeMemory,
  SOCK_STREAM,
  SOL_SOCKET,
  setOption,
  TCP_NODELAY,
} from "../../src/net/linux/libc.ts";
import { listen } from "../../src/net/linux/listen.ts";
import { Poller } from "../../src/net/linux/poller.ts";
import { Sockaddr } from "../../src/net/linux/sockaddr.ts";
import { ENDED, FAILED } from "../../src/net/sockets.ts";
import { loopback } from "../load/loop.ts";
import { must, syscall } from "./kernel.ts";

// From linux/bpf.h.
const BPF = process.arch === "x64" ? 321 : 280;
const Command = { createMap: 0, update: 2, load: 5, attach: 8 };
const [SOCKHASH, SK_SKB, STREAM_VERDICT] = [18, 14, 5];
const [GET_SOCKET_COOKIE, SK_REDIRECT_HASH] = [46, 72];
const SO_COOKIE = 57;

const attributes = new NativeMemory(128);
const halves = ({ pointer }: NativeMemory): number[] => [pointer % 2 ** 32, Math.floor(pointer / 2 ** 32)];

function bpf(command: keyof typeof Command, ...words: number[]): number {
  attributes.ints.fill(0).set(words);
  return syscall(BPF, Command[command], attributes.pointer, attributes.bytes.length, 0, 0, 0);
}

const sockets = must("making the map", bpf("createMap", SOCKHASH, 8, 4, 4096));
// Sends each packet out of the socket that is stored under the cookie of the one that it came to.
const INSTRUCTIONS = [
  [0xbf, 6, 1, 0, 0], // r6 = r1
  [0x85, 0, 0, 0, GET_SOCKET_COOKIE],
  [0x7b, 10, 0, -8, 0], // *(r10 - 8) = r0
  [0xbf, 1, 6, 0, 0], // r1 = r6
  [0x18, 2, 1, 0, sockets], // r2 = the map
  [0, 0, 0, 0, 0],
  [0xbf, 3, 10, 0, 0], // r3 = r10 - 8
  [0x07, 3, 0, 0, -8],
  [0xb7, 4, 0, 0, 0], // r4 = 0
  [0x85, 0, 0, 0, SK_REDIRECT_HASH],
  [0x95, 0, 0, 0, 0], // exit
] as const;
const [code, licence, key, value, length] = [
  new NativeMemory(8 * INSTRUCTIONS.length),
  new NativeMemory(4),
  new NativeMemory(8),
  new NativeMemory(4),
  new NativeMemory(4),
];
code.ints.set(
  INSTRUCTIONS.flatMap(([op, to, from, offset, immediate]) => [
    op | (to << 8) | (from << 12) | (offset << 16),
    immediate,
  ]),
);
licence.bytes.write("MIT");
const program = must(
  "loading the program",
  bpf("load", SK_SKB, INSTRUCTIONS.length, ...halves(code), ...halves(licence)),
);
must("attaching it", bpf("attach", sockets, program, STREAM_VERDICT));

function redirect(from: number, to: number): void {
  length.ints[0] = 8;
  libc.getsockopt(from, SOL_SOCKET, SO_COOKIE, key.bytes, length.bytes);
  value.ints[0] = to;
  bpf("update", sockets, 0, ...halves(key), ...halves(value));
  peers.set(from, to);
}

const [front, back] = process.argv.slice(2).map(Number) as [number, number];
const listener = listen({ address: loopback(front), ipv6Only: false, reusePort: false, udp: false });
const [poller, backend, hello, peers] = [
  new Poller(),
  new Sockaddr(),
  new NativeMemory(4096),
  new Map<number, number>(),
];
poller.watchShared(listener);
for (;;) {
  for (let index = 0, ready = poller.wait(-1); index < ready; index++) {
    const fd = poller.fdAt(index);
    if (fd === listener) {
      // Blocking calls will do here, since only open connections are measured.
      const client = libc.accept4(listener, null, null, 0);
      const count = libc.recv(client, hello.bytes, hello.bytes.length, 0);
      const server = libc.socket(AF_INET, SOCK_STREAM, 0);
      setOption(server, IPPROTO_TCP, TCP_NODELAY, 1);
      libc.connect(server, backend.storage.pointer, backend.encode(loopback(back)));
      redirect(client, server);
      redirect(server, client);
      libc.send(server, hello.bytes, Math.max(0, count), MSG_NOSIGNAL);
      for (const socket of [client, server]) poller.watchReads(socket);
    } else if (fd >= 0 && poller.eventsAt(index) & (ENDED | FAILED)) {
      for (const socket of [fd, peers.get(fd) as number]) {
        poller.forget(socket);
        libc.close(socket);
      }
    }
  }
}
