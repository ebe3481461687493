// The portable engine's view of what the kernel has yet to deliver.
import { expect, spyOn } from "bun:test";
import { SendQueue } from "../../src/net/platform/portable/send-queue.ts";
import { freePort } from "../support/ports.ts";
import { isLinux } from "../support/proc.ts";
import { defer, scenario } from "../support/scenario.ts";

const { RawSocket } = isLinux ? await import("../support/raw-socket.ts") : {};
const WINDOW = 4096;
const LENGTH = 40_000;

scenario.if(isLinux)(
  "a figure is as fresh as is asked for, however costly the kernel's tables are",
  async () => {
    const port = await freePort();
    const listener = RawSocket.listen("127.0.0.1", port);
    const receiver = RawSocket.connect("127.0.0.1", port, WINDOW);
    const sender = await listener.accept();
    defer(() => [listener.close(), receiver.close(), sender.close()]);
    const addresses = {
      localAddress: "127.0.0.1",
      localPort: port,
      remoteAddress: "127.0.0.1",
      remotePort: receiver.port,
    };
    const queue = new SendQueue();
    await sender.write(Buffer.alloc(LENGTH));
    queue.recordWrite(LENGTH);

    // As on a machine with very many sockets.
    const cost = spyOn(process, "cpuUsage").mockReturnValue({ user: 0, system: 60e6 });
    const before = queue.measure(addresses);
    cost.mockRestore();
    expect(before).toBeWithin(1, LENGTH);

    await receiver.readAll({ length: LENGTH });
    await sender.flush();
    expect([queue.measure(addresses), queue.measure(addresses, 0)]).toEqual([before, 0]);
  },
);
