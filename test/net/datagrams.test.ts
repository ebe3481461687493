// Tests UDP_GRO and UDP_SEGMENT on real sockets.
import { expect } from "bun:test";
import { randomBytes } from "node:crypto";
import * as fc from "fast-check";
import { onLinuxEngine } from "../support/proc.ts";
import { defer, scenario } from "../support/scenario.ts";
import { until } from "../support/until.ts";

const onLinux = scenario.if(onLinuxEngine);
/** Turns checksums off, after which the kernel refuses to segment. */
const SO_NO_CHECK = 11;

/** Starts a sender, a relay and a receiver. */
async function start({ offload = true, joined = false, refusing = false } = {}) {
  const { LinuxDatagrams } = await import("../../src/net/platform/linux/udp/linux-datagrams.ts");
  const { libc, SOL_SOCKET, setOption } = await import("../../src/net/platform/linux/ffi/libc.ts");
  const { loopback, openRawUdp } = await import("../support/raw-udp.ts");
  const [sender, inlet, receiver] = [openRawUdp(), openRawUdp(), openRawUdp({ joined })];
  const datagrams = Object.assign(new LinuxDatagrams(), { offload });
  datagrams.prepare(inlet.fd);
  const outlet = datagrams.connect(loopback(receiver.port), undefined);
  defer(() => libc.close(outlet));
  if (refusing) setOption(outlet, SOL_SOCKET, SO_NO_CHECK, 1);

  /** Sends each group as one message, and returns what reached the receiver. */
  return async (groups) => {
    const [read, sent] = [[], groups.flat()];
    for (const group of groups) sender.sendJoined(group, inlet.port);
    let forwarded = 0;
    await until("the relay to read all", () => {
      const count = Math.max(0, datagrams.receive(inlet.fd));
      for (let index = 0; index < count; index++) read.push(Buffer.from(datagrams.bytesAt(index)));
      forwarded += datagrams.forward(outlet, 0, count);
      return read.length >= sent.length;
    });
    expect(read).toEqual(sent);
    expect(forwarded).toBe(Buffer.concat(sent).length);
    await until("all to arrive", () => Buffer.concat(receiver.received()).length === forwarded);
    return receiver.received().splice(0);
  };
}

const sameSized = (count, size) => Array.from({ length: count }, () => randomBytes(size));
const lengths = (datagrams) => datagrams.map(({ length }) => length);

const group = fc
  .tuple(
    fc.constantFrom(1, 1, 2, 7, 40),
    fc.constantFrom(1, 40, 1200, 1201, 1452),
    fc.constantFrom(0, 0, 1, 39),
  )
  .map(([count, size, last]) => [
    ...sameSized(count, size),
    ...(last > 0 && last < size ? sameSized(1, last) : []),
  ]);

for (const [title, settings] of [
  ["with offload", {}],
  ["without offload", { offload: false }],
  ["where the kernel refuses to segment", { refusing: true }],
]) {
  onLinux(`${title}, any datagrams arrive unchanged and in order`, async () => {
    const relay = await start(settings);
    const groups = fc.array(fc.oneof({ arbitrary: group, weight: 9 }, fc.constant([Buffer.alloc(0)])), {
      maxLength: 4,
    });
    await fc.assert(
      fc.asyncProperty(groups, async (some) => {
        const sent = [...some, sameSized(1, 5)];
        expect(await relay(sent)).toEqual(sent.flat());
      }),
      { seed: 1, numRuns: 100 },
    );
  });
}

onLinux("equal-sized datagrams leave as one, however they came, up to the kernel's limits", async () => {
  const relay = await start({ joined: true });
  const singly = (datagrams) => datagrams.map((datagram) => [datagram]);
  expect(lengths(await relay(singly([...sameSized(5, 1200), ...sameSized(2, 300)])))).toEqual([6300, 300]);
  expect(lengths(await relay([sameSized(40, 100), sameSized(40, 100)]))).toEqual([6400, 1600]);
  expect(lengths(await relay([sameSized(40, 1452), sameSized(10, 1452)]))).toEqual([45 * 1452, 5 * 1452]);
});

onLinux("without offload, they leave one by one", async () => {
  const relay = await start({ offload: false, joined: true });
  expect(lengths(await relay([sameSized(3, 1200)]))).toEqual([1200, 1200, 1200]);
});
