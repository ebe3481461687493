// How much the router holds for a crowd, by the numbers in docs/limits.md.
import { expect } from "bun:test";
import { readdirSync, readlinkSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { startControlled } from "../control/raw-client.ts";
import { startBackend, startServer } from "../support/backends.ts";
import { REFUSED, reach, readAnswer } from "../support/clients.ts";
import { buildHello } from "../support/hello.ts";
import { connect, openSocket } from "../support/peer.ts";
import { countSockets, isLinux, onLinuxEngine } from "../support/proc.ts";
import { SNI_EDGE } from "../support/program.ts";
import { startRouter } from "../support/router.ts";
import { scenario } from "../support/scenario.ts";
import { until } from "../support/until.ts";

const KIB = 1024;
const MIB = 1024 * KIB;
const hello = buildHello({ name: "app.test" });
const routeTo = ({ address }) => `routes: [{ host: app.test, to: ${address}, health: false }]`;

async function openMany(count, open) {
  const opened = [];
  while (opened.length < count)
    opened.push(...(await Promise.all(Array.from({ length: Math.min(50, count - opened.length) }, open))));
  return opened;
}

function countPipes(pid) {
  const targets = readdirSync(`/proc/${pid}/fd`).map((fd) => {
    try {
      return readlinkSync(`/proc/${pid}/fd/${fd}`);
    } catch {
      return "";
    }
  });
  return new Set(targets.filter((target) => target.startsWith("pipe:"))).size;
}

scenario.if(isLinux)(
  "past 64 MiB of unfinished hellos, the oldest is refused and the newest is not",
  async () => {
    const router = await startRouter(`timeouts: { hello: 10m }\n${routeTo(await startBackend("app"))}`);
    const [large, sent] = [buildHello({ name: "app.test", size: 33 * KIB }), 32 * KIB];
    const begin = async () => {
      const client = await connect(router.port);
      await client.write(large.subarray(0, sent));
      return client;
    };
    const oldest = await begin();
    expect(await reach(router.port, "app.test")).toBe("app");
    // A buffer may be twice the size of what it holds, so only half the limit is sure to fit.
    await openMany(1000, begin);
    expect(await reach(router.port, "app.test")).toBe("app");
    expect(oldest.ended).toBe(false);

    await openMany((64 * MIB) / sent - 1001, begin);
    const newest = await begin();
    await router.nextConnection({ reason: "overloaded", client: `127.0.0.1:${oldest.socket.localPort}` });
    await newest.write(large.subarray(sent));
    expect(await readAnswer(newest)).toBe("app");
  },
);

scenario.if(onLinuxEngine)(
  "clients past half the descriptor limit, less 64, wait for their turn",
  async () => {
    const command = ["sh", "-c", 'ulimit -n 1024 && exec "$@"', "sh", ...SNI_EDGE];
    const router = await startRouter(`timeouts: { hello: 10m }\n${routeTo(await startBackend("app"))}`, {
      command,
    });
    const limit = 1024 / 2 - 64;
    const open = async () => {
      const client = await connect(router.port);
      await client.write(hello);
      return client;
    };
    // The router has some descriptors of its own.
    const early = await openMany(limit - 32, open);
    for (const client of early) expect(await readAnswer(client)).toBe("app");
    const late = [];
    while (late.length < 64) late.push(await open());
    await router.nextEvent("out of file descriptors");
    expect(late.filter(({ received }) => received.length > 0).length).toBeLessThanOrEqual(32);

    for (const client of early) client.end();
    for (const client of late) expect(await readAnswer(client)).toBe("app");
  },
);

scenario.if(onLinuxEngine)("at most 512 refused clients are waited for, and not for long", async () => {
  const router = await startRouter("timeouts: { hello: 10m }\nroutes: []");
  const before = countSockets(router.pid);
  const crowd = await openMany(600, () => connect(router.port));
  for (const client of crowd) void client.write(hello);
  await until("every client to be refused", () => crowd.every(({ ended }) => ended));
  // The last few may have been told, and not closed yet.
  expect(countSockets(router.pid) - before).toBeLessThanOrEqual(512 + 8);
  expect(await readAnswer(crowd[0])).toBe(REFUSED);
  await until("their sockets to close", () => countSockets(router.pid) <= before);
});

scenario.if(onLinuxEngine)("however many readers stall, there are at most 48 pipes", async () => {
  const chunk = Buffer.alloc(MIB);
  const backend = await startServer((socket) => {
    const pump = (left) => left > 0 && socket.write(chunk, () => pump(left - 1));
    pump(32);
  });
  const { router, call } = await startControlled(routeTo(backend));
  const before = countPipes(router.pid);
  await openMany(60, async () => (await openSocket(router.port)).pause().write(hello));
  await until("every transfer to stall", async () => {
    const { traffic: earlier } = await call("status");
    await sleep(50);
    const { traffic } = await call("status");
    return traffic.active === 60 && traffic.bytes_down > 0 && traffic.bytes_down === earlier.bytes_down;
  });
  expect(countPipes(router.pid) - before).toBeLessThanOrEqual(48);
});
