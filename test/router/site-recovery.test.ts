// What goes wrong on the path between a site and its router, and at either end of it.
import { expect } from "bun:test";
import { setTimeout as sleep } from "node:timers/promises";
import { startBackend, startEchoBackend, startManualBackend } from "../support/backends.ts";
import { startBlackHole } from "../support/black-hole.ts";
import { askHttp, hold, REFUSED, reach, readAnswer } from "../support/clients.ts";
import { buildHello } from "../support/hello.ts";
import { connect } from "../support/peer.ts";
import { freePort } from "../support/ports.ts";
import { isLinux, onLinuxEngine } from "../support/proc.ts";
import { Router } from "../support/router.ts";
import { scenario } from "../support/scenario.ts";
import { prepareRouter, runSite, siteYaml, startWithSite, statusOf } from "../support/site.ts";
import { startPath } from "../support/site-path.ts";
import { until } from "../support/until.ts";

const routeTo = (to, more = "") =>
  `routes: [{ host: a.test, to: ${JSON.stringify(to)}, via: "site:home", health: false, ${more} }]`;

async function start(more = "") {
  const backend = await startBackend("a");
  const started = await startWithSite(`${routeTo(backend.address)}\n${more}`, { through: startPath });
  return { ...started, backend, spares: await started.path.fullPool() };
}

scenario(
  "when a NAT forgets the spares, the next client is served, and the one after it is not sent to a dead spare",
  async () => {
    const { router, backend, spares } = await start();
    for (const spare of spares) spare.hold("up", "down");
    expect([await reach(router.port, "a.test"), await reach(router.port, "a.test")]).toEqual(["a", "a"]);
    expect(spares.filter(({ sent }) => sent.down.length > 0)).toHaveLength(1);
    await until("the router to close them all", () => spares.every(({ router }) => router.destroyed));
    expect(backend.peers).toHaveLength(2);
  },
);

scenario("when a NAT answers an order with a reset, the client is served", async () => {
  const { router, spares } = await start();
  for (const spare of spares) {
    spare.hold("up", "down");
    spare.router.once("data", () => spare.router.resetAndDestroy());
  }
  expect(await reach(router.port, "a.test")).toBe("a");
});

scenario("an order that was only late does not give the backend the client's bytes again", async () => {
  const { router, backend, spares } = await start();
  for (const spare of spares) spare.hold("down");
  expect(await reach(router.port, "a.test")).toBe("a");
  const late = spares.find(({ sent }) => sent.down.length > 0);
  // Only the order is let through, and not the reset with which the router has taken it back.
  late.site.write(Buffer.concat(late.sent.down));
  await until("the site's reply", () => String(Buffer.concat(late.sent.up)).includes("duplicate"));
  expect(backend.peers).toHaveLength(1);
});

scenario("when only the answer is late, the client waits for it", async () => {
  const { router, backend, path, spares } = await start();
  for (const spare of spares) spare.hold("up");
  const answer = reach(router.port, "a.test");
  await until("a second copy to be turned down", () =>
    path.crossings.some(({ sent }) => String(Buffer.concat(sent.up)).includes("duplicate")),
  );
  for (const spare of spares) spare.release();
  expect([await answer, backend.peers.length]).toEqual(["a", 1]);
});

scenario("an order that arrives after the router has given up is not carried out", async () => {
  const { router, backend, path } = await start("timeouts: { connect: 100ms }");
  path.holdOrders();
  expect(await reach(router.port, "a.test")).toBe(REFUSED);
  expect(await router.nextConnection()).toMatchObject({
    reason: "site_unavailable",
    detail: "site home did not answer in time",
  });
  const late = path.crossings.find(({ kind, sent }) => kind === "spare" && sent.down.length > 0);
  late.site.write(Buffer.concat(late.sent.down));
  await until("the site to drop the spare", () => !late.isOpen);
  expect(backend.peers).toEqual([]);
});

scenario("after an unanswered order a GET goes to the next backend, but a POST does not", async () => {
  const [port, tlsPort] = [await freePort(), await freePort()];
  const home = await startManualBackend();
  const local = await startManualBackend({}, (peer) => peer.end("HTTP/1.1 200 OK\r\n\r\n"));
  const { file, token } = await prepareRouter(`timeouts: { connect: 500ms }
listeners: { https: "127.0.0.1:${tlsPort}", web: { listen: "127.0.0.1:${port}", protocol: http } }
routes: [{ default: true, listeners: web, to: [site:home/${home.address}, "${local.address}"], balance: failover, health: false }]`);
  const path = await startPath(tlsPort);
  await Promise.all([new Router(file).ready(), runSite({ ...token(), port: path.port })]);
  await path.fullPool();
  path.holdReplies();
  const send = async (method) => (await askHttp(port, `${method} / HTTP/1.1\r\nHost: a.test\r\n\r\n`)).status;
  expect(await Promise.all([send("GET"), send("POST")])).toEqual([200, 502]);
  expect(local.peers).toHaveLength(1);
});

scenario.if(isLinux)(
  "a backend that does not answer the site is given up in time for the next one",
  async () => {
    const [backend, port] = [await startBackend("a"), await freePort()];
    await startBlackHole("127.0.0.1", port);
    const { router } = await startWithSite(
      `timeouts: { connect: 1s }\n${routeTo([`127.0.0.1:${port}`, backend.address], "balance: failover")}`,
    );
    expect(await reach(router.port, "a.test")).toBe("a");
    expect((await router.nextConnection()).detail).toBe(`site home: 127.0.0.1:${port}: timed out`);
  },
);

scenario("a pool that could not be refilled for a while refills by itself, under the same link", async () => {
  const { router, path, spares } = await start();
  let refused = 0;
  path.hooks.onCrossing = (crossing) => {
    refused++;
    crossing.reset();
  };
  for (const spare of spares) spare.reset();
  await until("the site to try", () => refused > 0);
  const answer = reach(router.port, "a.test");
  await sleep(50);
  path.hooks.onCrossing = undefined;
  expect(await answer).toBe("a");
  await path.fullPool();
  expect((await statusOf(router)).sites[0].links).toBe(1);
});

scenario(
  "a site that comes back after a reboot replaces its old link at once, and is no duplicate",
  async () => {
    const { router, site, path, token } = await start();
    for (const crossing of path.crossings) crossing.hold("up", "down");
    site.signal("SIGKILL");
    await runSite(token());
    await router.nextEvent(/^site home is up, from \S+, in place of its link from/);
    expect(await reach(router.port, "a.test")).toBe("a");
    expect((await statusOf(router)).sites).toMatchObject([{ state: "up", links: 2, warning: null }]);
  },
);

scenario(
  "clients of a site that is away are refused with its name, until the site has dialled the restarted router",
  async () => {
    const backend = await startBackend("a");
    // No client could be refused in time if it had to wait for this.
    const { file, token } = await prepareRouter(`timeouts: { connect: 1h }\n${routeTo(backend.address)}`);
    const router = await new Router(file).ready();
    expect(await reach(router.port, "a.test")).toBe(REFUSED);
    expect(await router.nextConnection()).toMatchObject({
      reason: "site_unavailable",
      detail: "site home is away",
    });

    const site = await runSite(token());
    await site.nextEvent("router vps is up");
    await router.stop();
    await site.nextEvent("router vps is down: the router is stopping");
    await site.nextEvent(`router vps is down: cannot connect to 127.0.0.1:${file.port}: connection refused`);
    const restarted = await new Router(file).ready();
    await site.nextEvent("router vps is up");
    expect(await reach(restarted.port, "a.test")).toBe("a");

    site.signal("SIGKILL");
    await restarted.nextEvent("site home is down: ");
    expect(await reach(restarted.port, "a.test")).toBe(REFUSED);
  },
);

scenario(
  "two machines with one token both say so, and the displaced one waits until the other has gone",
  async () => {
    const backend = await startBackend("a");
    const { router, site: first, token } = await startWithSite(routeTo(backend.address));
    const second = await runSite(token());
    await first.nextEvent(
      /^router vps is down: another machine, at \S+, uses the same token and has the link/,
    );
    await second.nextEvent(/^router vps: another machine, at \S+, uses the same token and wants the link/);
    await router.nextEvent("site home: two machines use its token");
    // By now the first has asked again several times.
    await sleep(400);
    expect((await statusOf(router)).sites).toMatchObject([
      { state: "up", links: 2, warning: expect.stringContaining("two machines") },
    ]);
    await second.stop();
    await first.nextEvent("router vps is up");
    expect(await reach(router.port, "a.test")).toBe("a");
  },
);

scenario(
  "a reload at either end keeps the link and its connections, and a new allow list applies at once",
  async () => {
    const [a, b] = [await startEchoBackend(), await startBackend("b")];
    const { router, site, token, withSites } = await startWithSite(routeTo(a.address), {
      allow: [a.address],
    });
    const client = await connect(router.port);
    const hello = buildHello({ name: "a.test" });
    await client.write(hello);
    await client.read(hello.length);
    await router.reload(withSites(routeTo(b.address)));
    expect(await reach(router.port, "a.test")).toBe(REFUSED);
    await site.reload(siteYaml(token(), { allow: [b.address] }));
    expect(await reach(router.port, "a.test")).toBe("b");
    await client.write("still here\n");
    expect(await client.readLine()).toBe("still here");
    expect((await statusOf(router)).sites).toMatchObject([{ links: 1, allow: [b.address], active: 1 }]);
  },
);

scenario.if(onLinuxEngine)(
  "an upgrade at either end keeps every connection, and loses or repeats no new client",
  async () => {
    const backend = await startBackend("a");
    const { router, site } = await startWithSite(`workers: 2\n${routeTo(backend.address)}`);
    const { client } = await hold(router.port, "a.test");
    const answers = [];
    let isDone = false;
    const streams = Array.from({ length: 4 }, async () => {
      while (!isDone) answers.push(await reach(router.port, "a.test"));
    });
    for (const end of [router, site]) expect((await end.file.cli("upgrade")).status).toBe(0);
    await until(
      "three links",
      () => router.events.filter(({ message }) => message.includes("is up")).length === 3,
    );
    isDone = true;
    await Promise.all(streams);
    expect(new Set(answers)).toEqual(new Set(["a"]));
    expect(backend.peers).toHaveLength(answers.length + 1);

    await backend.peers[0].write("still here\n");
    expect(await readAnswer(client)).toBe("still here");
    const counted = { connections: answers.length + 1, active: 1, links: 3 };
    expect([(await statusOf(router)).sites, (await statusOf(site)).routers]).toMatchObject([
      [counted],
      [counted],
    ]);
    expect(
      [...router.events, ...site.events].filter(
        ({ message }) => /is down|refused/.test(message) && !/connection refused/.test(message),
      ),
    ).toEqual([]);
  },
);
