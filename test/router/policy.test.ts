import { expect } from "bun:test";
import { startBackend, startServer } from "../support/backends.ts";
import { ask, askHttp, hold, httpRequest, REFUSED, reach } from "../support/clients.ts";
import { buildHello } from "../support/hello.ts";
import { startNames } from "../support/names.ts";
import { connect } from "../support/peer.ts";
import { freePort } from "../support/ports.ts";
import { startRouter } from "../support/router.ts";
import { scenario } from "../support/scenario.ts";
import { until } from "../support/until.ts";

const from = (ip, name = "app.test") => [
  `PROXY TCP${ip.includes(":") ? `6 ${ip} ::1` : `4 ${ip} 127.0.0.1`} 5000 443\r\n`,
  buildHello({ name }),
];

async function startBehindProxy(limits) {
  const [backend, port] = [await startBackend("app"), await freePort()];
  const router = await startRouter(`
    listeners: { https: { listen: "127.0.0.1:${port}", accept_proxy: loopback } }
    workers: 2
    routes: [{ host: app.test, to: ${backend.address} }]
    limits: ${limits}
  `);
  return { port, router };
}

scenario("the overall limit refuses the next client, until one has left", async () => {
  const backend = await startBackend("app");
  const router = await startRouter(
    `workers: 2\nroutes: [{ host: app.test, to: ${backend.address} }]\nlimits: { connections: 3 }`,
  );
  const held = [
    await hold(router.port, "app.test"),
    await hold(router.port, "app.test"),
    await hold(router.port, "app.test"),
  ];
  expect(await reach(router.port, "app.test")).toBe(REFUSED);
  expect(await router.nextConnection()).toMatchObject({
    reason: "limited",
    detail: "over limits.connections",
  });
  held[0].client.end();
  await router.nextConnection({ reason: "closed" });
  expect(await reach(router.port, "app.test")).toBe("app");
});

scenario(
  "the limit per client counts the real client across workers and reloads, and IPv6 by /64",
  async () => {
    const { port, router } = await startBehindProxy("{ connections_per_client: 2 }");
    const clients = [];
    for (const ip of ["2001:db8::1", "2001:db8::2"]) {
      clients.push(await connect(port));
      await clients.at(-1).writePieces(...from(ip));
      expect(await clients.at(-1).readLine()).toBe("app");
    }
    await router.reload();
    expect(await ask(port, ...from("2001:db8::ffff:3"))).toBe(REFUSED);
    expect(await ask(port, ...from("2001:db8:0:1::1"))).toBe("app");
    clients[0].end();
    await router.nextConnection({ client: "[2001:db8::1]:5000" });
    expect(await ask(port, ...from("2001:db8::3"))).toBe("app");
  },
);

scenario("new connections are limited per client", async () => {
  const { port, router } = await startBehindProxy("{ new_connections_per_client: 3/h }");
  const answers = [];
  for (const ip of [1, 1, 1, 1, 2]) answers.push(await ask(port, ...from(`192.0.2.${ip}`)));
  expect(answers).toEqual(["app", "app", "app", REFUSED, "app"]);
  expect((await router.nextConnection({ reason: "limited" })).detail).toContain("new_connections_per_client");
});

// A busy machine can only slow these down, so the bound that they check is the upper one. The benchmark has both.
for (const [title, route, limits, streams] of [
  ["a route's", "bandwidth: 200kB", "{ bandwidth: 1kB }", 1],
  ["a name's", "", '{ names: [{ glob: "*.test", bandwidth: 200kB }] }', 1],
  ["the overall", "", "{ bandwidth: 200kB }", 4],
]) {
  scenario(`${title} bandwidth is never exceeded, and every byte arrives`, async () => {
    const payload = crypto.getRandomValues(Buffer.alloc(50_000));
    const body = Buffer.concat(Array(8 / streams).fill(payload));
    const backend = await startServer((socket) => socket.once("data", () => socket.end(body)));
    const router = await startRouter(`
      workers: 2
      routes: [{ host: app.test, to: ${backend.address}, ${route} }]
      limits: ${limits}
      timeouts: { idle: 5s }
    `);
    const started = performance.now();
    const download = async () => {
      const client = await connect(router.port);
      await client.write(buildHello({ name: "app.test" }));
      expect((await client.readToEnd()).equals(body)).toBe(true);
    };
    await Promise.all(Array.from({ length: streams }, download));
    expect(performance.now() - started).toBeGreaterThan(1900);
  });
}

scenario(
  "a name cannot lead into the LAN unless the route allows it, nor pick a port unless asked",
  async () => {
    const [backend, web] = [await startBackend("inside"), await freePort()];
    const names = await startNames({
      "in.test": ["127.0.0.1"],
      "in.lan.test": ["127.0.0.1"],
      "in.port.test": ["127.0.0.1"],
    });
    const router = await startRouter(`
    listeners: { web: { listen: "127.0.0.1:${web}", protocol: http } }
    routes:
      - { glob: "*.lan.test", listeners: web, to: "*:${backend.port}", allow_destinations: loopback }
      - { glob: "*.port.test", listeners: web, to: "*:1", allow_destinations: loopback, requested_port: true }
      - { glob: "*", listeners: web, to: "*:${backend.port}" }
    ${names.resolver}
  `);
    for (const host of ["in.test", "localhost", "127.0.0.1", "[::ffff:127.0.0.1]"]) {
      expect((await askHttp(web, httpRequest(host))).status).toBe(403);
      await router.nextConnection({ reason: "destination_denied" });
    }
    expect(backend.peers).toEqual([]);
    expect(await ask(web, httpRequest("in.lan.test:1"))).toBe("inside");
    expect(await ask(web, httpRequest(`in.port.test:${backend.port}`))).toBe("inside");
  },
);

scenario(
  "names_as_sent, a default for the nameless and route_unreadable each change who gets a client",
  async () => {
    const [app, nameless, other, port] = [
      await startBackend("app"),
      await startBackend("nameless"),
      await startBackend("other"),
      await freePort(),
    ];
    const router = await startRouter(`
    names_as_sent: true
    listeners: { https: { listen: "127.0.0.1:${port}", route_unreadable: true, dump_requests: true } }
    routes:
      - { default: true, to: ${other.address} }
      - { default: nameless, to: ${nameless.address} }
      - { regex: '^app\\.test$', to: ${app.address} }
  `);
    expect([await reach(port, "app.test"), await reach(port, "App.test"), await reach(port, {})]).toEqual([
      "app",
      "other",
      "nameless",
    ]);
    expect(await ask(port, Buffer.from("160301000402000000", "hex"))).toBe("nameless");
    await router.nextEvent(/cannot read the request.*16 03 01 00 04 02/);
    await ask(port, "GET / HTTP/1.1\r\nCookie: zzzz\r\n\r\n");
    const { message } = await until("a dump", () =>
      router.events.find((event) => event.message.includes("47 45 54")),
    );
    expect(message).not.toContain("7a 7a");
  },
);

scenario(
  "only a route that asks for it falls to the default, and only when its name does not resolve",
  async () => {
    const [other, names] = [await startBackend("other"), await startNames({ "closed.test": ["127.0.0.1"] })];
    const router = await startRouter(`
    routes:
      - { host: strict.test, to: "*" }
      - { glob: "*", to: "*:${await freePort()}", allow_destinations: loopback, proxy_protocol: v1, default_if_unresolved: true }
      - { default: true, to: ${other.address} }
    ${names.resolver}
  `);
    const answers = [];
    for (const name of ["strict.test", "closed.test", "absent.test"])
      answers.push(await reach(router.port, name));
    expect(answers).toEqual([REFUSED, REFUSED, "other"]);
    expect(other.peers[0].received).toEqual(buildHello({ name: "absent.test" }));
  },
);
