// Strangers reach this code on the router's public port, and a site trusts its router only as far as `allow`.
import { expect } from "bun:test";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { connect as connectTls, createServer } from "node:tls";
import { ROUTER_KEY_FILE } from "../../src/model/constants.ts";
import { encodeSpareHello } from "../../src/protocol/site/spare-hello.ts";
import { encodeTicket, SITE_ALPN, siteIdOf } from "../../src/protocol/site/ticket.ts";
import { generatePrivateKey, keyFingerprint } from "../../src/site/keys.ts";
import { startBackend, startServer } from "../support/backends.ts";
import { makeCertificate } from "../support/certificates.ts";
import { ask, hold, REFUSED, reach } from "../support/clients.ts";
import { Peer } from "../support/peer.ts";
import { onLinuxEngine } from "../support/proc.ts";
import { Router } from "../support/router.ts";
import { defer, scenario } from "../support/scenario.ts";
import { prepareRouter, runSite, startWithSite, statusOf } from "../support/site.ts";
import { startPath } from "../support/site-path.ts";
import { until } from "../support/until.ts";

const routeTo = ({ address }) =>
  `routes: [{ host: a.test, to: "${address}", via: "site:home", health: false }]`;

/** A ticket for a link, as anyone can make it who has read the router's file. */
const linkTicket = (fingerprint, serial) =>
  encodeTicket({ kind: "link", siteId: siteIdOf(fingerprint), serial }, fingerprint);

scenario(
  "a token of another router is refused, never reaches the default route, and is logged once",
  async () => {
    const fallback = await startBackend("default");
    const { file, token } = await prepareRouter(`routes: [{ default: true, to: "${fallback.address}" }]`);
    const [router, site] = await Promise.all([
      new Router(file).ready(),
      runSite({ ...token(), key: generatePrivateKey() }),
    ]);
    await site.nextEvent("router vps is down: it refuses this site");
    const hellos = Array.from({ length: 50 }, (_, index) => encodeSpareHello("a.test", `junk ${index}`));
    expect(new Set(await Promise.all(hellos.map((hello) => ask(router.port, hello))))).toEqual(
      new Set([REFUSED]),
    );
    expect(await reach(router.port, "a.test")).toBe("default");
    await router.nextConnection();
    const warnings = router.events.filter(({ level }) => level === "warning").map(({ message }) => message);
    expect(warnings[0]).toMatch(/^a site at \S+ is refused: its token is for no site of this router$/);
    expect([warnings.length < 5, router.connections.length, fallback.peers.length]).toEqual([true, 1, 1]);
  },
);

scenario(
  "what the router's file holds does not let its reader join, nor crowd the real site out",
  async () => {
    const backend = await startBackend("a");
    const { file, token } = await prepareRouter(routeTo(backend));
    const router = await new Router(file).ready();
    const fingerprint = keyFingerprint(token().key);
    const stolen = makeCertificate(["sni-edge"]);
    const credentials = [{}, stolen, { ...stolen, maxVersion: "TLSv1.2" }];
    for (const [index, options] of credentials.entries()) {
      const ALPNProtocols = [SITE_ALPN, linkTicket(fingerprint, index + 1)];
      const thief = new Peer(
        connectTls({
          ...options,
          host: "127.0.0.1",
          port: router.port,
          rejectUnauthorized: false,
          ALPNProtocols,
        }),
      );
      thief.write(
        `${JSON.stringify({ type: "hello", version: 1, instance: "", standby: false, allow: [], roundTrip: 0 })}\n`,
      );
      expect(await thief.readToEnd()).toHaveLength(0);
    }
    await router.nextEvent(/^a link for site home from \S+ is refused: it does not have the site's key/);

    const path = await startPath(router.port);
    path.hooks.onCrossing = (crossing) => crossing.hold("down");
    const isClosed = ({ router }) => router.readableEnded || router.destroyed;
    for (let serial = 10; path.crossings.filter(({ sent }) => sent.down.length > 0).length < 6; serial++) {
      const ALPNProtocols = [SITE_ALPN, linkTicket(fingerprint, serial)];
      const stalled = connectTls({ host: "127.0.0.1", port: path.port, ALPNProtocols }).on("error", () => {});
      defer(() => stalled.destroy());
      const crossing = await until("a crossing", () => path.crossings[serial - 10]);
      await until("an answer", () => crossing.sent.down.length > 0 || isClosed(crossing));
    }
    const answered = path.crossings.filter(({ sent }) => sent.down.length > 0);
    await until("the oldest two to be closed", () => answered.slice(0, 2).every(isClosed));
    expect(answered.slice(2).some(isClosed)).toBe(false);
    await (await runSite(token())).nextEvent("router vps is up");
    expect(await reach(router.port, "a.test")).toBe("a");
    expect((await statusOf(router)).sites[0].links).toBe(1);
  },
);

scenario(
  "a recorded link or spare is refused when it is replayed, before and after its link has ended",
  async () => {
    const backend = await startBackend("a");
    const { router, site, path } = await startWithSite(`workers: 2\n${routeTo(backend)}`, {
      through: startPath,
    });
    const [spare] = await path.fullPool();
    const [link] = path.links();
    for (const recorded of [link, spare, link, spare])
      expect(await ask(router.port, recorded.sent.up[0])).toBe(REFUSED);
    await router.nextEvent(/is refused: its ticket for site home has been used before/);
    link.reset();
    await site.nextEvent("router vps is up");
    expect(await ask(router.port, spare.sent.up[0])).toBe(REFUSED);
    await router.nextEvent(/is refused: its ticket for site home is wrong, or from an earlier link/);
    expect(await reach(router.port, "a.test")).toBe("a");
  },
);

scenario("a site says nothing to a router that has another key", async () => {
  const heard = [];
  const tls = createServer({ ...makeCertificate(["vps.test"]), ALPNProtocols: [SITE_ALPN] }, (socket) => {
    socket.on("error", () => {}).on("data", (bytes) => heard.push(bytes));
    socket.write(`${JSON.stringify({ type: "welcome", version: 1, name: "home", secret: "s" })}\n`);
  });
  const { port } = await startServer((socket) => tls.emit("connection", socket));
  const { token } = await prepareRouter("routes: []");
  const site = await runSite({ ...token(), port });
  await site.nextEvent(
    `router vps is down: what answers at 127.0.0.1:${port} does not have the router's key`,
  );
  expect((await statusOf(site)).routers).toMatchObject([{ state: "down", cause: "untrusted", links: 0 }]);
  expect(heard).toEqual([]);
});

scenario("an order that is altered, or moved to another spare, dials nothing", async () => {
  const [wanted, other] = [await startBackend("wanted"), await startBackend("other")];
  const { router, site, path } = await startWithSite(routeTo(wanted), { through: startPath });
  const spares = await path.fullPool();
  for (const spare of spares)
    spare.alter = (bytes) =>
      Buffer.from(bytes.toString("latin1").replace(`:${wanted.port},`, `:${other.port},`), "latin1");
  expect(await reach(router.port, "a.test")).toBe("wanted");
  await site.nextEvent("an order from router vps is refused: it was altered or forged");

  const { sent } = path.crossings.findLast(({ kind, sent }) => kind === "spare" && sent.down.length > 0);
  const [idle] = await until("an idle spare", () => path.idleSpares().length > 0 && path.idleSpares());
  idle.site.write(sent.down[0]);
  await until("the site to drop the spare", () => !idle.isOpen);
  expect([wanted.peers.length, other.peers.length]).toEqual([1, 0]);
});

scenario("a forged reply is not believed", async () => {
  const backend = await startBackend("a");
  const { router, path } = await startWithSite(routeTo(backend), { through: startPath });
  for (const spare of await path.fullPool()) {
    spare.hold("up", "down");
    const forged = Buffer.concat([
      Buffer.of(0, 20),
      Buffer.from('{"type":"connected"}'),
      Buffer.alloc(16),
      Buffer.from("forger\n"),
    ]);
    spare.router.once("data", () => spare.router.write(forged));
  }
  expect(await reach(router.port, "a.test")).toBe("a");
  await router.nextEvent("a reply from site home is refused: it was altered or forged");
});

scenario(
  "removing a site closes its link, its spares and its clients at once, and keeps it out",
  async () => {
    const backend = await startBackend("a");
    const { router, site, path } = await startWithSite(routeTo(backend), { through: startPath });
    const { client } = await hold(router.port, "a.test");
    const before = [...path.crossings];
    await router.reload("routes: []");
    await client.readToEnd();
    expect(await router.nextConnection()).toMatchObject({ reason: "killed", site: "home" });
    await site.nextEvent("router vps is down: the site has been removed from the router");
    await site.nextEvent("router vps is down: it refuses this site");
    await until("its connections to close", () => before.every(({ isOpen }) => !isOpen));
  },
);

scenario.if(onLinuxEngine)(
  "a router that has lost its key file keeps its sites on a reload, and is not upgraded",
  async () => {
    const backend = await startBackend("a");
    const { router } = await startWithSite(routeTo(backend));
    rmSync(join(router.file.dir, ROUTER_KEY_FILE));
    expect(await router.reload()).toBe("reloaded");
    expect((await router.file.cli("upgrade")).stderr).toContain(
      `cannot read the key in ${join(router.file.dir, ROUTER_KEY_FILE)}`,
    );
    expect(await reach(router.port, "a.test")).toBe("a");
  },
);
