import { expect } from "bun:test";
import { startBackend, startHttpBackend, startServer } from "../support/backends.ts";
import { makeCertificate } from "../support/certificates.ts";
import { reach } from "../support/clients.ts";
import { isLinux } from "../support/proc.ts";
import { startRouter } from "../support/router.ts";
import { scenario } from "../support/scenario.ts";
import { until } from "../support/until.ts";

const down = ({ address }) => new RegExp(`^backend ${address}\\b.* is down`);
const up = ({ address }) => new RegExp(`^backend ${address}\\b.* is up`);

scenario("a backend that stops listening is marked down, and up when it returns", async () => {
  const backend = await startBackend("app");
  const router = await startRouter(`
    routes: [{ host: app.test, to: ${backend.address}, health: { interval: 100ms, timeout: 10s } }]
  `);
  backend.stop();
  expect((await router.nextEvent(down(backend))).message).toMatch(/refused/i);
  await backend.start();
  await router.nextEvent(up(backend));
  expect(await reach(router.port, "app.test")).toBe("app");
});

scenario.if(isLinux)("healthy backends go first, and if all are down they are still tried", async () => {
  const main = await startBackend("main");
  const spare = await startBackend("spare", { host: "127.0.0.2" });
  const mainCheck = await startHttpBackend("check");
  const spareCheck = await startHttpBackend("check", { host: "127.0.0.2", port: mainCheck.port });
  const router = await startRouter(`
    routes:
      - host: app.test
        to: [${main.address}, ${spare.address}]
        balance: failover
        health: { interval: 100ms, timeout: 10s, port: ${mainCheck.port}, path: /up, scheme: http }
  `);
  const changed = (state) => router.nextEvent(new RegExp(`^backend .* is ${state}`));
  expect(await reach(router.port, "app.test")).toBe("main");
  mainCheck.reply.status = 503;
  await changed("down");
  expect(await reach(router.port, "app.test")).toBe("spare");
  await router.reload();
  expect(await reach(router.port, "app.test")).toBe("spare");
  spareCheck.reply.status = 404;
  await changed("down");
  expect(await reach(router.port, "app.test")).toBe("main");
  spareCheck.reply.status = 302;
  await changed("up");
  expect(await reach(router.port, "app.test")).toBe("spare");
});

scenario("an HTTPS probe sends the route's name as SNI and Host, and accepts any certificate", async () => {
  const backend = await startHttpBackend("app", { tls: makeCertificate(["other.test"]) });
  const router = await startRouter(`
    routes:
      - { host: app.test, to: ${backend.address}, health: { interval: 100ms, timeout: 10s, path: "/up?x=1" } }
  `);
  await until("more probes than it takes to fall", () => backend.requests.length > 4);
  expect(backend.requests[0]).toMatchObject({ url: "/up?x=1", servername: "app.test" });
  expect(backend.requests[0].host).toMatch(/^app\.test(:\d+)?$/);
  expect(router.stdout).not.toContain("is down");
  backend.reply.status = 500;
  expect((await router.nextEvent(down(backend))).message).toContain("500");
});

scenario("it takes three failures in a row to fall, and two successes in a row to rise", async () => {
  const script = [200, 500, 500, 200, 500, 500, 200, 500, 500, 500, 200, 500, 200, 500, 200, 200, 200];
  const backend = await startServer((socket) =>
    socket.once("data", () => socket.end(`HTTP/1.1 ${script.shift() ?? 200} X\r\nContent-Length: 0\r\n\r\n`)),
  );
  const router = await startRouter(`
    routes:
      - { host: app.test, to: ${backend.address}, health: { interval: 100ms, timeout: 10s, path: /, scheme: http } }
  `);
  await until("the script to end", () => script.length === 0);
  await router.stop();
  const changes = router.events.flatMap(({ message }) => / is (down|up)/.exec(message)?.[1] ?? []);
  expect(changes).toEqual(["down", "up"]);
});

scenario("a backend that accepts but never answers fails its probe", async () => {
  const backend = await startServer(() => {});
  const router = await startRouter(`
    routes:
      - { host: app.test, to: ${backend.address}, health: { interval: 100ms, timeout: 100ms, fall: 1, path: / } }
  `);
  expect((await router.nextEvent(down(backend))).message).toMatch(/time|within|no answer/i);
});

scenario("routes that share a backend share its probe, and health: false sends none", async () => {
  const probes = { shared: 0, single: 0, unchecked: 0 };
  const counter = async (name) => {
    const server = await startServer((socket) => {
      probes[name]++;
      socket.destroy();
    });
    return server.address;
  };
  const shared = await counter("shared");
  const routes = [
    ...Array.from(
      { length: 20 },
      (_, n) => `{ host: n${n}.test, to: ${shared}, health: { interval: 100ms } }`,
    ),
    `{ host: single.test, to: ${await counter("single")}, health: { interval: 100ms } }`,
    `{ host: unchecked.test, to: ${await counter("unchecked")}, health: false }`,
  ];
  await startRouter(`routes: [${routes.join(", ")}]`);
  await until("ten probes", () => probes.single >= 10);
  expect(probes.shared).toBeWithin(1, 2 * probes.single);
  expect(probes.unchecked).toBe(0);
});
