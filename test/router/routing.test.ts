import { expect } from "bun:test";
import { startBackend, startTlsBackend } from "../support/backends.ts";
import { ask, handshake, REFUSED, reach } from "../support/clients.ts";
import { buildHello } from "../support/hello.ts";
import { connect } from "../support/peer.ts";
import { freePort } from "../support/ports.ts";
import { startRouter } from "../support/router.ts";
import { scenario } from "../support/scenario.ts";

const to = async (name) => (await startBackend(name)).address;

async function expectWinners(port, winners) {
  const actual = {};
  for (const name of Object.keys(winners)) actual[name] = await reach(port, name);
  expect(actual).toEqual(winners);
}

scenario("each TLS client sees its own backend's certificate, and agrees on ALPN with it", async () => {
  const [one, two] = [await startTlsBackend("one.test", { alpn: ["h2"] }), await startTlsBackend("two.test")];
  const { port } = await startRouter(`
    routes:
      - { host: one.test, to: ${one.address} }
      - { host: two.test, to: ${two.address} }
  `);
  const first = await handshake(port, { servername: "one.test", ca: one.cert, ALPNProtocols: ["h2"] });
  expect([await first.client.readLine(), first.alpn]).toEqual(["one.test", "h2"]);
  const { client } = await handshake(port, { servername: "two.test", ca: two.cert, maxVersion: "TLSv1.2" });
  await client.write("echo\n");
  expect([await client.readLine(), await client.readLine()]).toEqual(["two.test", "echo"]);
});

scenario("exact beats the longest wildcard, then patterns in file order, then the default", async () => {
  const { port } = await startRouter(`
    routes:
      - { default: true, to: ${await to("default")} }
      - { glob: "api.*", to: ${await to("first glob")} }
      - { regex: '^(api|db\\d+)\\.', to: ${await to("regex")} }
      - { glob: "db*", to: ${await to("last glob")} }
      - { host: "*.example.test", to: ${await to("short")} }
      - { host: "*.eu.example.test", to: ${await to("long")} }
      - { host: [api.eu.example.test, other.test], to: ${await to("exact")} }
  `);
  await expectWinners(port, {
    "api.eu.example.test": "exact",
    "other.test": "exact",
    "api.x.eu.example.test": "long",
    "eu.example.test": "short",
    "api.example.test": "short",
    "a.b.c.example.test": "short",
    "api.test": "first glob",
    "db1.test": "regex",
    "dbx.test": "last glob",
    "example.test": "default",
    "notexample.test": "default",
    "www.other.test": "default",
  });
});

scenario("an ACME challenge follows the name's route, unless an alpn route claims it", async () => {
  const { port } = await startRouter(`
    routes:
      - { host: [own.test, claimed.test], to: ${await to("site")} }
      - { host: claimed.test, alpn: [acme-tls/1], to: ${await to("acme")} }
      - { host: "*.test", alpn: [acme-tls/1, xmpp-client], to: ${await to("wildcard")} }
  `);
  expect(await reach(port, { name: "own.test", alpn: ["acme-tls/1"] })).toBe("site");
  expect(await reach(port, { name: "claimed.test", alpn: ["acme-tls/1"] })).toBe("acme");
  expect(await reach(port, { name: "claimed.test", alpn: ["h2", "http/1.1"] })).toBe("site");
  expect(await reach(port, "claimed.test")).toBe("site");
  expect(await reach(port, { name: "chat.test", alpn: ["h2", "xmpp-client"] })).toBe("wildcard");
  expect(await reach(port, { name: "chat.test", alpn: ["h2"] })).toBe(REFUSED);
});

scenario("capitals, a final dot and Unicode match, in the name or in the rule", async () => {
  const { port } = await startRouter(`
    routes:
      - { host: [plain.test, LOUD.Test., Bücher.test, xn--caf-dma.test], to: ${await to("exact")} }
      - { host: "*.MÜNCHEN.test.", to: ${await to("wildcard")} }
      - { glob: "CDN-*.Test", to: ${await to("glob")} }
      - { regex: '^Node\\d\\.test$', to: ${await to("regex")} }
  `);
  await expectWinners(port, {
    "PLAIN.TEST": "exact",
    "plain.test.": "exact",
    "loud.test": "exact",
    "xn--bcher-kva.test": "exact",
    "XN--BCHER-KVA.test.": "exact",
    "bücher.test": "exact",
    "CAFÉ.test": "exact",
    "www.xn--mnchen-3ya.test": "wildcard",
    "cdn-1.TEST.": "glob",
    "NODE7.test.": "regex",
  });
});

scenario("without a default, whatever matches no route gets one alert and one log line", async () => {
  const router = await startRouter(`routes: [{ host: app.test, to: ${await to("app")} }]`);
  const client = await connect(router.port);
  await client.write(buildHello({ name: "unknown.test" }));
  const unrecognizedName = 112;
  expect([...(await client.readToEnd())]).toEqual([21, 3, 3, 0, 2, 2, unrecognizedName]);
  expect(await reach(router.port, {})).toBe(REFUSED);
  expect(await ask(router.port, "SSH-2.0-client\r\n")).toBe(REFUSED);
  client.end();
  await router.stop();
  expect(router.connections).toHaveLength(3);
  await router.nextConnection({ name: "unknown.test", route: null, reason: "no_route" });
});

scenario("a client that the winning route denies or blocks does not fall through", async () => {
  const app = await to("app");
  const fallback = await startBackend("fallback");
  const router = await startRouter(`
    routes:
      - { host: lan.test, to: ${app}, allow: [10.0.0.0/8] }
      - { host: banned.test, to: ${app}, allow: [127.0.0.0/8], deny: [127.0.0.1] }
      - { host: open.test, to: ${app}, allow: [127.0.0.0/8], deny: [10.0.0.0/8] }
      - { glob: "ads.*", action: block }
      - { default: true, to: ${fallback.address} }
  `);
  await expectWinners(router.port, {
    "lan.test": REFUSED,
    "banned.test": REFUSED,
    "open.test": "app",
    "ads.test": REFUSED,
  });
  await router.nextConnection({ name: "lan.test", reason: "denied" });
  await router.nextConnection({ name: "banned.test", reason: "denied" });
  await router.nextConnection({ name: "ads.test", reason: "blocked" });
  expect(fallback.peers).toBeEmpty();
});

scenario("a route serves the listeners that it names, or else every tls listener", async () => {
  const [outer, inner] = [await freePort(), await freePort()];
  await startRouter(`
    listeners:
      outer: { listen: 127.0.0.1:${outer} }
      inner: { listen: 127.0.0.1:${inner} }
    routes:
      - { host: admin.test, listeners: [inner], to: ${await to("admin")} }
      - { host: www.test, to: ${await to("www")} }
  `);
  await expectWinners(outer, { "admin.test": REFUSED, "www.test": "www" });
  await expectWinners(inner, { "admin.test": "admin", "www.test": "www" });
});

scenario("a name that would make a pattern backtrack for ever does not stall the worker", async () => {
  const { port } = await startRouter(`
    routes:
      - { regex: '^(a+\\.?)+b$', to: ${await to("regex")} }
      - { glob: "*a*a*a*a*a*a*a*a*a*a*a*a*c", to: ${await to("glob")} }
      - { default: true, to: ${await to("default")} }
  `);
  const name = Array(4).fill("a".repeat(60)).join(".");
  await expectWinners(port, { [name]: "default", [`${name}b`]: "regex", [`${name}c`]: "glob" });
});
