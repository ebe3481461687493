// Ports below the ephemeral range, so that no outgoing connection takes one before it is bound.
// A process owns a block of them for as long as it listens on the block's first port.
import { randomInt } from "node:crypto";
import { createServer, type Server } from "node:net";
import { networkInterfaces } from "node:os";

const FIRST_PORT = 12_000;
const BLOCK_SIZE = 100;
const BLOCKS = 200;

export const hasIpv6 = Object.values(networkInterfaces()).some((list) =>
  list?.some((ip) => ip.address === "::1"),
);

function tryListen(port: number): Promise<Server | undefined> {
  return new Promise((resolve) => {
    const server = createServer((socket) => socket.destroy());
    server.on("error", () => resolve(undefined));
    server.listen({ port, host: "127.0.0.1", exclusive: true }, () => resolve(server.unref()));
  });
}

async function* claimPorts(): AsyncGenerator<number, never> {
  const start = randomInt(BLOCKS);
  const claims: Server[] = [];
  for (let step = 0; step < BLOCKS; step++) {
    const first = FIRST_PORT + ((start + step) % BLOCKS) * BLOCK_SIZE;
    const claim = await tryListen(first);
    if (!claim) continue;
    claims.push(claim);
    for (let port = first + 1; port < first + BLOCK_SIZE; port++) {
      const trial = await tryListen(port);
      if (!trial) continue;
      await new Promise((resolve) => trial.close(resolve));
      yield port;
    }
  }
  throw new Error("no free port is left");
}

const ports = claimPorts();

/** The first of `count` free ports in a row. */
export async function freePorts(count: number): Promise<number> {
  for (;;) {
    const taken = await Promise.all(Array.from({ length: count }, freePort));
    const first = taken[0] as number;
    if (taken.every((port, index) => port === first + index)) return first;
  }
}

/** A port that nothing listens on, and that no other test is given. */
export async function freePort(): Promise<number> {
  return (await ports.next()).value;
}
