// Makes two tun devices, and passes each one's packets to the other after a delay. Unlike wirefilter it loses
// none when the machine is busy, which matters for a reset, since that is never sent again.
//   delay-line.ts DEVICE DEVICE MILLISECONDS [--offload | --lose-every N]
// With --offload, TCP passes in bursts of up to 64 kB, as it does over veth, which takes far less CPU.
// With --lose-every, every Nth packet from the second device to the first is lost.
import { dlopen } from "bun:ffi";
import { execFileSync } from "node:child_process";
import { constants, openSync } from "node:fs";
import { parseArgs } from "node:util";
import { intCall, libc } from "../../src/net/platform/linux/ffi/libc.ts";

const TUNSETIFF = 0x400454ca;
const TUNSETOFFLOAD = 0x400454d0;
const IFF_TUN = 0x1;
const IFF_NO_PI = 0x1000;
const IFF_VNET_HDR = 0x4000;
const TUN_F_CSUM = 0x1;
const TUN_F_TSO4 = 0x2;
/** How many packets a device holds until they are read. Linux 7.3 allows no more. */
const QUEUE_LENGTH = 32_767;

const { values: flags, positionals } = parseArgs({
  options: { offload: { type: "boolean" }, "lose-every": { type: "string" } },
  allowPositionals: true,
});

/** This request takes a number, where the others take a pointer. */
function enableOffload(fd: number): void {
  const { ioctl } = dlopen("libc.so.6", { ioctl: intCall("i32", "usize", "usize") }).symbols;
  if (ioctl(fd, TUNSETOFFLOAD, TUN_F_CSUM | TUN_F_TSO4) < 0) throw new Error("cannot turn offload on");
}

function openTun(name: string): number {
  const fd = openSync("/dev/net/tun", constants.O_RDWR | constants.O_NONBLOCK);
  // A `struct ifreq`: the name, and then the flags.
  const request = Buffer.alloc(40);
  request.write(name);
  request.writeUInt16LE(IFF_TUN | IFF_NO_PI | (flags.offload ? IFF_VNET_HDR : 0), 16);
  if (libc.ioctl(fd, TUNSETIFF, request) < 0) throw new Error(`cannot make ${name}`);
  if (flags.offload) enableOffload(fd);
  execFileSync("ip", ["link", "set", "dev", name, "txqueuelen", String(QUEUE_LENGTH)]);
  return fd;
}

const [near, far] = positionals.slice(0, 2).map(openTun);
const delay = Number(positionals[2]);
const loseEvery = Number(flags["lose-every"] ?? Number.POSITIVE_INFINITY);
let packetsFromFar = 0;
/** The largest packet, and the header that offload puts before it. */
const buffer = Buffer.alloc(65_536 + 10);
const queue: { due: number; to: number; packet: Buffer }[] = [];
console.log("ready");

for (; ; Bun.sleepSync(1)) {
  const now = performance.now();
  for (const [from, to] of [
    [near, far],
    [far, near],
  ]) {
    for (
      let length = libc.read(from, buffer, buffer.length);
      length > 0;
      length = libc.read(from, buffer, buffer.length)
    ) {
      const isLost = from === far && ++packetsFromFar % loseEvery === 0;
      if (!isLost) queue.push({ due: now + delay, to, packet: Buffer.from(buffer.subarray(0, length)) });
    }
  }
  const early = queue.findIndex(({ due }) => due > now);
  for (const { to, packet } of queue.splice(0, early < 0 ? queue.length : early))
    libc.write(to, packet, packet.length);
}
