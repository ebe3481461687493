// Clients of every kind reach a backend through a site, as they would without one.
import { expect } from "bun:test";
import { randomBytes } from "node:crypto";
import {
  startBackend,
  startEchoBackend,
  startHttpBackend,
  startManualBackend,
  startServer,
} from "../support/backends.ts";
import { askHttp, hold, httpRequest, REFUSED, reach } from "../support/clients.ts";
import { startDnsServer } from "../support/dns-server.ts";
import { buildHello } from "../support/hello.ts";
import { connect } from "../support/peer.ts";
import { freePort } from "../support/ports.ts";
import { isLinux } from "../support/proc.ts";
import { Router } from "../support/router.ts";
import { defer, scenario } from "../support/scenario.ts";
import { prepareRouter, runSite, startWithSite, statusOf } from "../support/site.ts";
import { startPath } from "../support/site-path.ts";
import { until } from "../support/until.ts";

const { RawSocket } = isLinux ? await import("../support/raw-socket.ts") : {};
const SSL_REQUEST = Buffer.from("0000000804d2162f", "hex");
const VIA = 'via: "site:home", health: false';

/** A router with a listener of this protocol, beside the tls listener that the site arrives on. */
async function startOn(protocol, routes, options = {}) {
  const [port, tlsPort] = [await freePort(), await freePort()];
  const yaml = `listeners: { https: "127.0.0.1:${tlsPort}", other: { listen: "127.0.0.1:${port}", protocol: ${protocol} } }
routes: [${routes.map((keys) => `{ listeners: other, ${VIA}, ${keys} }`)}]`;
  const { file, token } = await prepareRouter(yaml);
  const path = await startPath(tlsPort);
  const [router, site] = await Promise.all([
    new Router(file).ready(),
    runSite({ ...token(), port: path.port }, options),
  ]);
  await site.nextEvent("router vps is up");
  return { port, router, site, path };
}

scenario(
  "a backend gets the real client in a PROXY header, and both ends count and log only that client",
  async () => {
    const backend = await startManualBackend();
    const { router, site } = await startWithSite(
      `routes: [{ host: a.test, to: "${backend.address}", proxy_protocol: v1, via: "site:home" }]`,
    );
    const client = await connect({ port: router.port, localAddress: isLinux ? "127.0.0.9" : "127.0.0.1" });
    const { localAddress, localPort } = client.socket;
    const hello = buildHello({ name: "a.test" });
    await client.write(hello);
    const header = `PROXY TCP4 ${localAddress} 127.0.0.1 ${localPort} ${router.port}\r\n`;
    const server = await until("the client", () =>
      backend.peers.find(({ received }) => received.length === header.length + hello.length),
    );
    expect(server.received).toEqual(Buffer.concat([Buffer.from(header), hello]));
    server.end("reply");
    expect(String(await client.readToEnd())).toBe("reply");
    client.end();

    const logged = {
      client: `${localAddress}:${localPort}`,
      name: "a.test",
      backend: backend.address,
      bytes_down: 5,
      reason: "closed",
    };
    expect(await router.nextConnection()).toMatchObject({ ...logged, site: "home", bytes_up: hello.length });
    expect(await site.nextConnection()).toMatchObject({ ...logged, listener: "router:vps" });
    const [{ sites }, { routers, traffic }] = await Promise.all([statusOf(router), statusOf(site)]);
    const counted = { state: "up", connections: 1, active: 0, bytes_down: 5, allow: ["127.0.0.1"] };
    expect(sites).toMatchObject([{ ...counted, name: "home", routes: ["a.test"] }]);
    expect(routers).toMatchObject([{ ...counted, name: "vps", site: "home" }]);
    expect([traffic.connections, router.connections.length, site.connections.length]).toEqual([1, 1, 1]);
  },
);

scenario("a name is resolved at the site, which dials only what it allows", async () => {
  const [allowed, forbidden, dns] = [
    await startBackend("allowed"),
    await startBackend("forbidden"),
    await startDnsServer(),
  ];
  for (const name of ["nas.lan", "named.lan"]) dns.set(name, ["127.0.0.1"]);
  dns.set("elsewhere.lan", ["127.0.0.2"]);
  const closed = await freePort();
  const backends = {
    resolved: `nas.lan:${allowed.port}`,
    named: `named.lan:${forbidden.port}`,
    port: forbidden.address,
    address: `elsewhere.lan:${allowed.port}`,
    unasked: `secret.lan:${forbidden.port}`,
    missing: `missing.lan:${allowed.port}`,
    closed: `127.0.0.1:${closed}`,
  };
  const routes = Object.entries(backends).map(([name, to]) => `{ host: ${name}.test, to: "${to}", ${VIA} }`);
  const { router, site } = await startWithSite(`routes: [${routes}]`, {
    allow: [allowed.address, `named.lan:${forbidden.port}`, backends.closed],
    yaml: `resolver: { nameservers: ["${dns.address}"] }`,
  });
  const refusal = async (name) => {
    expect(await reach(router.port, `${name}.test`)).toBe(REFUSED);
    const { reason, detail } = await router.nextConnection({ name: `${name}.test` });
    return `${reason}: ${detail}`;
  };
  expect(await reach(router.port, "resolved.test")).toBe("allowed");
  for (const name of ["port", "address", "unasked"])
    expect(await refusal(name)).toBe(`destination_denied: site home does not allow ${backends[name]}`);
  expect(forbidden.peers).toEqual([]);
  expect(JSON.stringify(dns.queries)).not.toContain("secret.lan");
  expect((await site.nextConnection({ name: "address.test" })).detail).toBe(
    `127.0.0.2:${allowed.port} is not in the allow list of router vps`,
  );
  expect(await refusal("missing")).toStartWith("dns_failed: site home: missing.lan: ");
  expect(await refusal("closed")).toBe(`connect_failed: site home: ${backends.closed}: connection refused`);
  expect(await reach(router.port, "named.test")).toBe("forbidden");
});

scenario("a site does not dial its own router", async () => {
  const { file, token, withSites } = await prepareRouter("routes: []");
  file.save(withSites(`routes: [{ host: a.test, to: 127.0.0.1, ${VIA} }]`));
  const [router, site] = await Promise.all([new Router(file).ready(), runSite(token())]);
  await site.nextEvent("router vps is up");
  expect(await reach(router.port, "a.test")).toBe(REFUSED);
  expect(await router.nextConnection()).toMatchObject({ reason: "loop" });
});

scenario(
  "each HTTP request goes to its own backend, and a late body does not wait for the site's answer",
  async () => {
    const [a, b, manual] = [
      await startHttpBackend("a"),
      await startHttpBackend("b"),
      await startManualBackend(),
    ];
    const { port, path } = await startOn("http", [
      `host: a.test, to: "${a.address}"`,
      `host: b.test, to: "${b.address}"`,
      `host: c.test, to: "${manual.address}", forwarded_for: true`,
    ]);
    const { head, body } = await askHttp(
      port,
      `GET / HTTP/1.1\r\nHost: a.test\r\n\r\n${httpRequest("b.test")}`,
    );
    expect(head + body).toMatch(/200 OK.*aHTTP\/1.1 200 OK/s);
    expect([a.requests.length, b.requests.length]).toEqual([1, 1]);

    await path.fullPool();
    path.holdReplies();
    const client = await connect(port);
    await client.writePieces("POST / HTTP/1.1\r\nHost: c.test\r\nContent-Length: 4\r\n\r\n", "body");
    const server = await manual.accept();
    await until("the body", () => String(server.received).endsWith("X-Forwarded-For: 127.0.0.1\r\n\r\nbody"));
    expect(client.received).toHaveLength(0);
  },
);

scenario(
  "on a tcp listener either side may speak first, and the client's bytes need no round trip",
  async () => {
    const backend = await startServer((socket) => socket.write("220 ready\n") && socket.pipe(socket));
    const { port, path } = await startOn("tcp", [`to: "${backend.address}"`]);
    const listening = await connect(port);
    expect(await listening.readLine()).toBe("220 ready");

    await path.fullPool();
    path.holdReplies();
    const client = await connect(port);
    await client.writePieces("one ", "two\n");
    await until("the echo to leave the site", () =>
      path.crossings.some(({ sent }) => String(Buffer.concat(sent.up)).endsWith("one two\n")),
    );
    for (const crossing of path.crossings) crossing.release();
    expect([await client.readLine(), await client.readLine()]).toEqual(["220 ready", "one two"]);
  },
);

scenario("a Postgres server is asked for TLS with the order, and then gets the hello", async () => {
  const backend = await startManualBackend();
  const { port } = await startOn("postgres", [`host: db.test, to: "${backend.address}"`]);
  const hello = buildHello({ name: "db.test" });
  const client = await connect(port);
  await client.write(SSL_REQUEST);
  await client.read(1);
  await client.write(hello);
  const server = await backend.accept();
  expect(await server.read(SSL_REQUEST.length)).toEqual(SSL_REQUEST);
  await server.write("S");
  expect(await server.read(hello.length)).toEqual(hello);
  server.end("server hello");
  expect(String(await client.readToEnd())).toBe("server hello");
});

scenario("megabytes that are sent at once come back whole, and then the half-close", async () => {
  const backend = await startEchoBackend();
  const { router } = await startWithSite(`routes: [{ host: a.test, to: "${backend.address}", ${VIA} }]`);
  const bytes = Buffer.concat([buildHello({ name: "a.test", padding: 40_000 }), randomBytes(3_000_000)]);
  const client = await connect(router.port);
  client.end(bytes);
  expect((await client.readToEnd()).equals(bytes)).toBe(true);
});

scenario.if(isLinux)("a half-close and a reset pass in either direction", async () => {
  const [front, tlsPort, back] = [await freePort(), await freePort(), await freePort()];
  const listener = RawSocket.listen("127.0.0.1", back, 65_536);
  defer(() => listener.close());
  const { file, token } =
    await prepareRouter(`listeners: { https: "127.0.0.1:${tlsPort}", raw: { listen: "127.0.0.1:${front}", protocol: tcp } }
routes: [{ listeners: raw, to: "127.0.0.1:${back}", ${VIA} }]`);
  const [, site] = await Promise.all([new Router(file).ready(), runSite({ ...token(), port: tlsPort })]);
  await site.nextEvent("router vps is up");

  for (const [clientEnds, ending] of [
    [true, "fin"],
    [false, "fin"],
    [true, "reset"],
    [false, "reset"],
  ]) {
    const client = RawSocket.connect("127.0.0.1", front, 65_536);
    const backend = await listener.accept();
    defer(() => [client.close(), backend.close()]);
    const [first, second] = clientEnds ? [client, backend] : [backend, client];
    await first.write("question");
    expect(String(await second.readAll({ length: 8 }))).toBe("question");
    if (ending === "fin") first.end();
    else first.reset();
    expect([String(await second.readAll()), second.ending]).toEqual(["", ending]);
    if (ending === "reset") continue;
    await second.write("answer");
    second.end();
    expect([String(await first.readAll()), first.ending]).toEqual(["answer", "fin"]);
  }
});

scenario(
  "a burst far larger than the pool is served by several workers, whatever the limits for one client",
  async () => {
    const backend = await startBackend("a");
    const yaml = `workers: 3\ntimeouts: { connect: 30s }\nroutes: [{ host: a.test, to: "${backend.address}", ${VIA} }]`;
    const { router, withSites } = await startWithSite(yaml);
    const burst = (count) => Promise.all(Array.from({ length: count }, () => reach(router.port, "a.test")));
    expect(new Set(await burst(300))).toEqual(new Set(["a"]));
    expect(backend.peers).toHaveLength(300);

    // The clients and the site share an address here, so the site's spares would use up the clients' allowance.
    await router.reload(withSites(`${yaml}\nlimits: { new_connections_per_client: 20/h }`));
    const answers = [];
    for (let count = 0; count < 22; count++) answers.push(await reach(router.port, "a.test"));
    expect(answers).toEqual([...Array(20).fill("a"), REFUSED, REFUSED]);
  },
);

scenario(
  "a site serves two routers, and a route fails over from one site to another and then to a local backend",
  async () => {
    const [home, office, local] = [
      await startBackend("home"),
      await startBackend("office"),
      await startBackend("local"),
    ];
    const to = `[site:home/${home.address}, site:office/${office.address}, "${local.address}"]`;
    const first = await prepareRouter(
      `routes: [{ host: a.test, to: ${to}, balance: failover, health: false }]`,
      ["home", "office"],
    );
    const second = await prepareRouter(`routes: [{ host: a.test, to: "${home.address}", ${VIA} }]`);
    const [router, replica, atHome, atOffice] = await Promise.all([
      new Router(first.file).ready(),
      new Router(second.file).ready(),
      runSite([first.token(), second.token()]),
      runSite(first.token("office")),
    ]);
    await Promise.all([
      atHome.nextEvent("router vps is up"),
      atHome.nextEvent("router vps2 is up"),
      atOffice.nextEvent("router vps is up"),
    ]);
    expect([await reach(router.port, "a.test"), await reach(replica.port, "a.test")]).toEqual([
      "home",
      "home",
    ]);
    atHome.signal("SIGKILL");
    await atHome.exited();
    expect(await reach(router.port, "a.test")).toBe("office");
    await atOffice.stop();
    await router.nextEvent("site office is down: the site is stopping");
    expect(await reach(router.port, "a.test")).toBe("local");
  },
);

scenario("only the router decides when a client has been idle too long", async () => {
  const backend = await startBackend("a");
  const routes = `routes: [{ host: a.test, to: "${backend.address}", ${VIA} }]`;
  const { router } = await startWithSite(`timeouts: { idle: 1s }\n${routes}`, {
    yaml: "timeouts: { idle: 100ms }",
  });
  await hold(router.port, "a.test");
  expect(await router.nextConnection()).toMatchObject({ reason: "idle_timeout" });
});
