// Makes two tun devices, and passes each one's packets to the other after a delay. Unlike wirefilter it loses
// none when the machine is busy, which matters for a reset, since that is never sent again.
//   delay-line.ts DEVICE DEVICE MILLISECONDS
import { execFileSync } from "node:child_process";
import { constants, openSync } from "node:fs";
import { libc } from "../../src/net/platform/linux/ffi/libc.ts";

const TUNSETIFF = 0x400454ca;
const IFF_TUN = 0x1;
const IFF_NO_PI = 0x1000;
/** How many packets a device holds until they are read. Linux 7.3 allows no more. */
const QUEUE_LENGTH = 32_767;

function openTun(name: string): number {
  const fd = openSync("/dev/net/tun", constants.O_RDWR | constants.O_NONBLOCK);
  // A `struct ifreq`: the name, and then the flags.
  const request = Buffer.alloc(40);
  request.write(name);
  request.writeUInt16LE(IFF_TUN | IFF_NO_PI, 16);
  if (libc.ioctl(fd, TUNSETIFF, request) < 0) throw new Error(`cannot make ${name}`);
  execFileSync("ip", ["link", "set", "dev", name, "txqueuelen", String(QUEUE_LENGTH)]);
  return fd;
}

const [near, far] = process.argv.slice(2, 4).map(openTun);
const delay = Number(process.argv[4]);
const buffer = Buffer.alloc(65_536);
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
    )
      queue.push({ due: now + delay, to, packet: Buffer.from(buffer.subarray(0, length)) });
  }
  const early = queue.findIndex(({ due }) => due > now);
  for (const { to, packet } of queue.splice(0, early < 0 ? queue.length : early))
    libc.write(to, packet, packet.length);
}
