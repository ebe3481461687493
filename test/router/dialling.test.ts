import { expect } from "bun:test";
import { startBackend } from "../support/backends.ts";
import { startBlackHole } from "../support/black-hole.ts";
import { REFUSED, reach } from "../support/clients.ts";
import { buildHello } from "../support/hello.ts";
import { startNames } from "../support/names.ts";
import { connect } from "../support/peer.ts";
import { isLinux } from "../support/proc.ts";
import { startRouter } from "../support/router.ts";
import { scenario } from "../support/scenario.ts";
import { until } from "../support/until.ts";

/** Linux answers on all of 127.0.0.0/8. */
const onLinux = scenario.if(isLinux);

scenario("an answer is reused, and the hosts file needs no name server", async () => {
  const { port } = await startBackend("app");
  const dns = await startNames({ "nas.test": ["127.0.0.1"] });
  const router = await startRouter(`
    ${dns.resolver}
    workers: 2
    routes:
      - { host: app.test, to: nas.test:${port}, health: false }
      - { host: local.test, to: localhost:${port}, health: false }
  `);
  for (let round = 0; round < 2; round++) {
    const answers = await Promise.all(Array.from({ length: 10 }, () => reach(router.port, "app.test")));
    expect(new Set(answers)).toEqual(new Set(["app"]));
  }
  expect(await reach(router.port, "local.test")).toBe("app");
  const asked = dns.queries.filter(({ type }) => type === "A").map(({ name }) => name);
  expect(new Set(asked)).toEqual(new Set(["nas.test"]));
  // A slow machine may see it expire once or twice.
  expect(asked.length).toBeLessThan(4);
});

onLinux(
  "when the first addresses refuse or time out, the next is tried and the log names the failure",
  async () => {
    const { port } = await startBackend("app", { host: "127.0.0.4" });
    await startBlackHole("127.0.0.3", port);
    const dns = await startNames({
      "refusing.test": ["127.0.0.2", "127.0.0.4"],
      "silent.test": ["127.0.0.3", "127.0.0.4"],
      "dead.test": ["127.0.0.2", "127.0.0.3"],
    });
    const router = await startRouter(`
    ${dns.resolver}
    timeouts: { connect: 500ms }
    routes:
      - { host: a.test, to: refusing.test:${port}, health: false }
      - { host: b.test, to: silent.test:${port}, health: false }
      - { host: c.test, to: dead.test:${port}, health: false }
  `);
    for (const [name, answer, reason, detail] of [
      ["a.test", "app", "closed", /127\.0\.0\.2.*refused/i],
      ["b.test", "app", "closed", /127\.0\.0\.3.*time/i],
      ["c.test", REFUSED, "connect_failed", /127\.0\.0\.3.*time/i],
    ]) {
      expect(await reach(router.port, name)).toBe(answer);
      expect(await router.nextConnection({ name })).toMatchObject({
        reason,
        detail: expect.stringMatching(detail),
      });
    }
  },
);

scenario("a name that does not resolve moves on to the next backend, or is refused", async () => {
  const spare = await startBackend("spare");
  const dns = await startNames({});
  const router = await startRouter(`
    ${dns.resolver}
    routes:
      - { host: two.test, to: [gone.test:443, ${spare.address}], balance: failover, health: false }
      - { host: one.test, to: gone.test:443, health: false }
      - { default: true, to: ${spare.address} }
  `);
  expect(await reach(router.port, "two.test")).toBe("spare");
  expect(await reach(router.port, "one.test")).toBe(REFUSED);
  expect((await router.nextConnection({ reason: "dns_failed" })).detail).toContain("gone.test");
});

scenario("a name server that never answers holds up no other route", async () => {
  const app = await startBackend("app");
  const dns = await startNames({});
  dns.setMode("hang");
  const router = await startRouter(`
    ${dns.resolver}
    routes:
      - { host: slow.test, to: nas.test:443, health: false }
      - { host: app.test, to: ${app.address} }
  `);
  const waiting = await connect(router.port);
  await waiting.write(buildHello({ name: "slow.test" }));
  await until("the query", () => dns.queries.length);
  expect(await reach(router.port, "app.test")).toBe("app");
  expect(waiting.ended).toBe(false);
});

onLinux("captures and * pick the backend from the name, within allow_destinations", async () => {
  const { port } = await startBackend("db");
  await startBackend("web", { host: "127.0.0.2", port });
  const dns = await startNames({
    "db.eu.lan": ["127.0.0.1"],
    "web.us.lan": ["127.0.0.2"],
    "www.open.test": ["127.0.0.2"],
    "www.closed.test": ["127.0.0.2"],
  });
  const router = await startRouter(`
    ${dns.resolver}
    routes:
      - { regex: '^(\\w+)-(\\w+)\\.lab\\.test$', to: $2.$1.lan:${port}, allow_destinations: [loopback] }
      - { host: "*.open.test", to: "*:${port}", allow_destinations: [loopback] }
      - { host: "*.closed.test", to: "*:${port}" }
  `);
  expect(await reach(router.port, "eu-db.lab.test")).toBe("db");
  expect(await reach(router.port, "US-WEB.lab.test")).toBe("web");
  expect(await reach(router.port, "www.open.test")).toBe("web");
  expect(await reach(router.port, "www.closed.test")).toBe(REFUSED);
  expect((await router.nextConnection({ name: "www.closed.test" })).reason).toBe("destination_denied");
});
