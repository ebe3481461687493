import { expect } from "bun:test";
import { readFileSync } from "node:fs";
import { startControlled } from "../control/raw-client.ts";
import { startBackend } from "../support/backends.ts";
import { startBlackHole } from "../support/black-hole.ts";
import { reach, readAnswer } from "../support/clients.ts";
import { buildHello } from "../support/hello.ts";
import { startNames } from "../support/names.ts";
import { connect } from "../support/peer.ts";
import { freePort } from "../support/ports.ts";
import { isLinux, onLinuxEngine } from "../support/proc.ts";
import { CLIENT_ID, helloPacket, longPacket, newId, openUdp } from "../support/quic.ts";
import { scenario } from "../support/scenario.ts";
import { until } from "../support/until.ts";

const onLinux = scenario.if(isLinux);

/** No dial times out, so only staggering gets past a silent address. */
async function start(ips, port, more = "timeouts: { connect: 1h }") {
  const dns = await startNames({ "nas.test": ips });
  return startControlled(`
    ${dns.resolver}
    ${more}
    routes: [{ host: app.test, to: nas.test:${port}, health: false }]
  `);
}

/** The sockets that have sent a SYN to this port, and had no answer. */
function countPendingDials(port) {
  const remote = `:${port.toString(16).toUpperCase().padStart(4, "0")} 02 `;
  return readFileSync("/proc/net/tcp", "utf8").split(remote).length - 1;
}

async function sendHello(port) {
  const client = await connect(port);
  await client.write(buildHello({ name: "app.test" }));
  return client;
}

onLinux("silent addresses are not waited out, and their dials end with the first answer", async () => {
  const { port } = await startBackend("app", { host: "127.0.0.4" });
  for (const host of ["127.0.0.2", "127.0.0.3"]) await startBlackHole(host, port);
  const { router, call } = await start(["127.0.0.2", "127.0.0.3", "127.0.0.4"], port);
  const client = await sendHello(router.port);
  expect(await readAnswer(client)).toBe("app");
  await until("the other dials to end", () => countPendingDials(port) === 0);
  expect((await call("backends", {})).rows).toMatchObject([{ active: 1, connections: 1, failures: 0 }]);
});

onLinux("a slow address still wins after later ones have been dialled, or have failed", async () => {
  const port = await freePort();
  const slow = await startBlackHole("127.0.0.2", port);
  await startBlackHole("127.0.0.3", port);
  const { router } = await start(["127.0.0.2", "127.0.0.9", "127.0.0.3"], port);
  const client = await sendHello(router.port);
  await until("both dials", () => countPendingDials(port) === 2);
  slow.wake();
  expect(await readAnswer(client)).toBe("woken");
  client.end();
  expect(await router.nextConnection()).toMatchObject({ backend: `127.0.0.2:${port}`, reason: "closed" });
  expect(countPendingDials(port)).toBe(0);
});

onLinux("each silent address times out by itself, and none is left behind", async () => {
  const port = await freePort();
  const ips = ["127.0.0.2", "127.0.0.3"];
  for (const host of ips) await startBlackHole(host, port);
  const { router, call } = await start(ips, port, "timeouts: { connect: 600ms }");
  await reach(router.port, "app.test");
  const { reason, detail } = await router.nextConnection();
  expect(reason).toBe("connect_failed");
  expect(detail.split("; ")).toEqual(ips.map((ip) => expect.stringMatching(`^${ip}:${port}: .*timed out`)));
  expect(countPendingDials(port)).toBe(0);
  expect((await call("backends", {})).rows).toMatchObject([{ active: 0, failures: 2 }]);
});

onLinux("a connection that is closed while it dials takes its dials with it", async () => {
  const port = await freePort();
  const ips = ["127.0.0.2", "127.0.0.3"];
  for (const host of ips) await startBlackHole(host, port);
  const { router, call } = await start(ips, port);
  await sendHello(router.port);
  await until("both dials", () => countPendingDials(port) === 2);
  const [{ id }] = (await call("connections", {})).rows;
  await call("close_connection", { id });
  await until("the dials to end", () => countPendingDials(port) === 0);
  expect((await call("backends", {})).rows).toMatchObject([{ active: 0 }]);
});

scenario.if(onLinuxEngine)("a QUIC flow goes to whichever address answers first", async () => {
  for (const winner of [0, 1]) {
    const [port, listening] = [await freePort(), await freePort()];
    const servers = [await openUdp("127.0.0.2", port), await openUdp("127.0.0.3", port)];
    const listeners = `listeners: { h3: { listen: "127.0.0.1:${listening}", protocol: quic } }`;
    await start(["127.0.0.2", "127.0.0.3"], port, `timeouts: { connect: 1h }\n    ${listeners}`);
    const client = await openUdp();
    await client.send(helloPacket(newId(), "app.test"), listening);
    const dials = [await servers[0].next(), await servers[1].next()];
    const reply = longPacket("handshake", CLIENT_ID, newId());
    await servers[winner].send(reply, dials[winner].from.port, dials[winner].from.address);
    expect((await client.next()).bytes).toEqual(reply);
  }
});
