// Each client checks that the right backend echoed exactly its own bytes, while the routes around its own keep changing.
import { renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { EAGAIN } from "../src/net/platform/errno.ts";
import { edge, edgeConfig, routeName, type Setup } from "./contenders.ts";
import { HELLO_LENGTH, helloFor } from "./load/hello.ts";
import { descriptorCount, residentBytes } from "./processes.ts";
import { loop, nextPorts, onLoopback, withProxy } from "./proxy.ts";
import { figure, printTable } from "./report.ts";

const BACKENDS = 4;
const CLIENTS = 32;
const STAGES = 10;
const RELOAD_SECONDS = 0.25;
/** Against the memory after a third of the run, when the compiler has done its work. */
const MAX_GROWTH = 1.25;

export function soakConnections(total: number): Promise<void> {
  const backs = Array.from({ length: BACKENDS }, () => nextPorts().back);
  const config = (setup: Setup, round: number): string =>
    edgeConfig(setup, { routes: 2 + (round % 50), more: "workers: 2" }).replace(
      "routes:\n",
      `routes:\n${backs.map((port, index) => `  - { host: "soak.${routeName(index)}", to: 127.0.0.1:${port}, health: false }\n`).join("")}`,
    );

  return withProxy({ ...edge("soak"), config: (setup) => config(setup, 0) }, (proxy) => {
    // The first byte is routed before the second worker and the file's watcher have opened theirs.
    loop.run(2);
    const idleDescriptors = descriptorCount(proxy.pid);
    for (const [index, port] of backs.entries()) startSigningBackend(port, index);
    const hellos = backs.map((_, index) => helloFor(`soak.${routeName(index)}`));
    const tally = { started: 0, right: 0, wrong: 0 };
    const next = (): void => {
      if (tally.started === total) return;
      const index = tally.started++ % BACKENDS;
      const hello = Buffer.from(hellos[index] as Buffer);
      crypto.getRandomValues(hello.subarray(HELLO_LENGTH / 2));
      const received: Buffer[] = [];
      loop.connect(proxy.ports.front, hello, (socket) => () => {
        if (gather(socket, received)) return false;
        tally[Buffer.concat(received).equals(Buffer.concat([hello, Buffer.of(index)])) ? "right" : "wrong"]++;
        loop.close(socket);
        next();
        return false;
      });
    };
    for (let client = 0; client < CLIENTS; client++) next();

    const sizes: number[] = [];
    const path = join(proxy.directory, "config");
    for (let round = 1, before = -1; tally.right + tally.wrong < total; round++) {
      if (tally.started === before && round % 40 === 0)
        throw new Error(`traffic stopped:\n${proxy.output.slice(-2000)}`);
      before = tally.started;
      writeFileSync(`${path}.new`, config(onLoopback(proxy.ports), round));
      renameSync(`${path}.new`, path);
      process.kill(proxy.pid, "SIGHUP");
      loop.run(RELOAD_SECONDS);
      while (sizes.length < Math.floor((STAGES * tally.started) / total))
        sizes.push(residentBytes(proxy.pid));
    }
    loop.run(3);

    const reloads = proxy.output.match(/reloaded/g)?.length ?? 0;
    const leaked = descriptorCount(proxy.pid) - idleDescriptors;
    printTable(
      `${figure(tally.right)} right and ${tally.wrong} wrong connections, ${reloads} reloads, ${leaked} descriptors more`,
      [
        ["Part of the run", ...sizes.map((_, stage) => `${stage + 1}/${STAGES}`)],
        ["Memory, MB", ...sizes.map((size) => figure(size / 1e6))],
      ],
    );
    if (
      tally.wrong > 0 ||
      leaked > 0 ||
      (sizes.at(-1) as number) > MAX_GROWTH * Math.max(...sizes.slice(0, 4))
    )
      throw new Error("the soak failed");
  });
}

/** Echoes a hello, and adds its own number. */
function startSigningBackend(port: number, index: number): void {
  loop.listen(port, (socket) => {
    const received: Buffer[] = [];
    return () => {
      const open = gather(socket, received);
      const reply = Buffer.concat([...received, Buffer.of(index)]);
      if (open && reply.length <= HELLO_LENGTH) return false;
      loop.send(socket, reply, reply.length);
      return loop.close(socket);
    };
  });
}

/** False once the stream has ended. */
function gather(socket: number, into: Buffer[]): boolean {
  let count = loop.receive(socket, true);
  for (; count > 0; count = loop.receive(socket, true))
    into.push(Buffer.from(loop.buffer.bytes.subarray(0, count)));
  return count === -EAGAIN;
}
