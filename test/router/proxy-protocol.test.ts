import { expect } from "bun:test";
import { setTimeout as sleep } from "node:timers/promises";
import { startBackend, startManualBackend, startServer } from "../support/backends.ts";
import { ask, askHttp, hold, httpRequest, REFUSED, reach } from "../support/clients.ts";
import { buildHello } from "../support/hello.ts";
import { connect, Peer } from "../support/peer.ts";
import { freePort, hasIpv6 } from "../support/ports.ts";
import { PROXY_V2_SIGNATURE, proxyV2, proxyV2Local, tlv } from "../support/proxy-header.ts";
import { startRouter } from "../support/router.ts";
import { scenario } from "../support/scenario.ts";
import { until } from "../support/until.ts";

const hello = buildHello({ name: "app.test" });
const v1 = "PROXY TCP4 203.0.113.7 198.51.100.1 4321 443\r\n";
const v2 = proxyV2(["203.0.113.7", 4321], ["198.51.100.1", 443]);
const join = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));

for (const [situation, ip, family] of [
  ["an IPv4 client of a dual-stack listener is IPv4", "127.0.0.1", "TCP4"],
  ["an IPv6 client of an IPv4 backend is IPv6", "::1", "TCP6"],
]) {
  scenario.if(hasIpv6)(`${situation} in PROXY headers, logs and access rules`, async () => {
    const [backend, port] = [await startBackend("app"), await freePort()];
    const router = await startRouter(`
      listeners: { https: { listen: ${port} } }
      routes:
        - { host: v1.test, to: ${backend.address}, proxy_protocol: v1, health: false, allow: ["${ip}"] }
        - { host: v2.test, to: ${backend.address}, proxy_protocol: v2, health: false }
        - { host: denied.test, to: ${backend.address}, health: false, deny: ["${ip}"] }
    `);
    const headers = {
      "v1.test": (from) => `PROXY ${family} ${ip} ${ip} ${from} ${port}\r\n`,
      "v2.test": (from) => proxyV2([ip, from], [ip, port]),
    };
    for (const [name, header] of Object.entries(headers)) {
      const { client } = await hold({ host: ip, port }, name);
      const from = client.socket.localPort;
      client.end();
      expect(await (await backend.accept()).readToEnd()).toEqual(join(header(from), buildHello({ name })));
      const line = await router.nextConnection({ name });
      expect(line.client).toBe(family === "TCP4" ? `${ip}:${from}` : `[${ip}]:${from}`);
    }
    expect(await reach({ host: ip, port }, "denied.test")).toBe(REFUSED);
  });
}

scenario("probes send a PROXY header wherever traffic does", async () => {
  const probes = [];
  const routes = [];
  for (const [version, start] of [
    ["v1", Buffer.from("PROXY ")],
    ["v2", PROXY_V2_SIGNATURE],
  ]) {
    for (const check of ["", "path: /up, scheme: http", "path: /up"]) {
      const peers = [];
      const { address } = await startServer((socket) => peers.push(new Peer(socket)));
      probes.push({ peers, start });
      const health = `{ interval: 200ms, ${check} }`;
      routes.push(
        `{ host: n${routes.length}.test, to: ${address}, proxy_protocol: ${version}, health: ${health} }`,
      );
    }
  }
  await startRouter(`routes: [${routes.join(", ")}]`);
  for (const { peers, start } of probes) {
    const probe = await until("a probe", () => peers[0]);
    expect(await probe.read(start.length)).toEqual(start);
  }
});

async function startBehindProxy(routeKeys = "", trusted = "127.0.0.1") {
  const backend = await startBackend("app");
  const [tls, http, tcp] = [await freePort(), await freePort(), await freePort()];
  const router = await startRouter(`
    listeners:
      https: { listen: 127.0.0.1:${tls}, accept_proxy: [${trusted}] }
      web: { listen: 127.0.0.1:${http}, accept_proxy: [${trusted}], protocol: http }
      raw: { listen: 127.0.0.1:${tcp}, accept_proxy: [${trusted}], protocol: tcp }
    routes:
      - { default: true, listeners: [https, web, raw], to: ${backend.address}, health: false, ${routeKeys} }
  `);
  return { router, backend, tls, http, tcp };
}

scenario("exactly the header is consumed, with LOCAL or TLVs, however it is split", async () => {
  const { backend, tls, http, tcp } = await startBehindProxy();
  const tlvs = [...tlv(0x02, Buffer.from("authority.test")), ...tlv(0x04, Buffer.alloc(3000))];
  const headers = [
    v1,
    "PROXY UNKNOWN\r\n",
    v2,
    proxyV2(["2001:db8::7", 1], ["2001:db8::1", 443], tlvs),
    proxyV2(["203.0.113.7", 1], ["198.51.100.1", 443], tlv(0xe0, hello)),
    proxyV2(["203.0.113.7", 1], ["198.51.100.1", 443], tlv(0x04, Buffer.alloc(65_000))),
    proxyV2Local(),
    proxyV2Local(tlvs),
  ];
  for (const [port, payload] of [
    [tls, hello],
    [http, httpRequest("app.test")],
    [tcp, "PROXY is just data here\r\n"],
  ]) {
    for (const header of headers) {
      const sent = join(header, payload);
      for (const cut of [0, 3, 14, header.length - 1, header.length]) {
        expect(await ask(port, sent.subarray(0, cut), sent.subarray(cut))).toBe("app");
        expect((await backend.accept()).received).toEqual(join(payload));
      }
    }
  }
});

scenario("logs, access rules and outgoing headers carry the real client, not the proxy", async () => {
  const { router, backend, tls } = await startBehindProxy("proxy_protocol: v1, allow: [203.0.113.0/24]");
  const mapped = proxyV2(["::ffff:203.0.113.7", 4321], ["::ffff:198.51.100.1", 443]);
  for (const header of [v1, v2, mapped]) {
    expect(await ask(tls, join(header, hello))).toBe("app");
    expect((await backend.accept()).received).toEqual(join(v1, hello));
    expect(await router.nextConnection()).toMatchObject({ client: "203.0.113.7:4321", reason: "closed" });
  }
  const outsider = "PROXY TCP6 2001:db8::7 2001:db8::1 99 443\r\n";
  expect(await ask(tls, join(outsider, hello))).toBe(REFUSED);
  expect(await router.nextConnection()).toMatchObject({ client: "[2001:db8::7]:99", reason: "denied" });
  expect(await ask(tls, join(v2, buildHello({ name: "bad name" })))).toBe(REFUSED);
  expect(await router.nextConnection()).toMatchObject({ client: "203.0.113.7:4321", reason: "malformed" });
});

scenario("a trusted peer must send a valid header", async () => {
  const { router, backend, tls, tcp } = await startBehindProxy();
  const invalid = [
    "",
    "PROXY TCP4 203.0.113.999 198.51.100.1 1 443\r\n",
    "PROXY TCP4 203.0.113.7 198.51.100.1 70000 443\r\n",
    `PROXY TCP4 ${"1".repeat(200)}`,
    join(PROXY_V2_SIGNATURE, [0x21, 0x11, 0, 4, 1, 2, 3, 4]),
    join(PROXY_V2_SIGNATURE, [0x31, 0x11, 0, 0]),
  ];
  for (const header of invalid) {
    expect(await ask(tls, join(header, hello))).toBe(REFUSED);
    expect((await router.nextConnection()).reason).toBe("bad_proxy_header");
  }
  expect(await ask(tcp, "SSH-2.0-client\r\n")).toBe("");
  expect(backend.peers).toBeEmpty();
});

scenario("any other peer is served without a header, and refused with one", async () => {
  const { router, backend, tls, http } = await startBehindProxy("", "10.0.0.0/8");
  for (const header of [v1, v2]) {
    expect(await ask(tls, join(header, hello))).toBe(REFUSED);
    expect(await ask(tls, header.slice(0, 2), join(header.slice(2), hello))).toBe(REFUSED);
    expect((await askHttp(http, join(header, httpRequest("app.test")))).status).toBe(400);
    for (let count = 0; count < 3; count++) {
      expect((await router.nextConnection({ reason: "bad_proxy_header" })).client).toStartWith("127.0.0.1:");
    }
  }
  expect(backend.peers).toBeEmpty();
  expect(await ask(tls, hello)).toBe("app");
});

scenario(
  "a header that may not be sent never reaches the backend whole, however late or split it comes",
  async () => {
    const [backend, tls, http, postgres, tcp, trusting] = [
      await startManualBackend(),
      ...(await Promise.all([1, 2, 3, 4, 5].map(freePort))),
    ];
    const router = await startRouter(`
    timeouts: { hello: 300ms }
    listeners:
      https: { listen: 127.0.0.1:${tls} }
      web: { listen: 127.0.0.1:${http}, protocol: http }
      pg: { listen: 127.0.0.1:${postgres}, protocol: postgres }
      raw: { listen: 127.0.0.1:${tcp}, protocol: tcp, accept_proxy: 10.0.0.0/8 }
      behind: { listen: 127.0.0.1:${trusting}, protocol: tcp, accept_proxy: 127.0.0.1 }
    routes: [{ default: true, listeners: [https, web, pg, raw, behind], to: ${backend.address}, health: false }]
  `);
    const GSSENC_REQUEST = Buffer.from("0000000804d21630", "hex");
    const starts = [
      [tls, 600],
      [http, 600],
      [postgres, 600],
      [postgres, 0, GSSENC_REQUEST],
      [tcp, 0],
      [trusting, 0, v1],
    ];
    const attempts = starts.flatMap(([port, silence, first = ""]) =>
      [v1, v2, "PROXY  TCP4 1.2.3.4 5.6.7.8 1 2\n"].flatMap((header) =>
        [0, 1, 8].map(async (cut) => {
          const client = await connect(port);
          const { localPort } = client.socket;
          await sleep(silence);
          await client.writePieces(first, header.slice(0, cut), header.slice(cut));
          await router.nextConnection({
            reason: "bad_proxy_header",
            client: port === trusting ? "203.0.113.7:4321" : `127.0.0.1:${localPort}`,
          });
        }),
      ),
    );
    await Promise.all(attempts);
    expect(backend.peers.filter(({ received }) => received.length > 8)).toEqual([]);
  },
);

scenario("bytes that only begin as a header would are not held back", async () => {
  const { backend, tcp } = await startBehindProxy("", "10.0.0.0/8");
  for (const start of ["\r\n", "P"]) {
    const client = await connect(tcp);
    await client.write(start);
    expect(await client.readLine()).toBe("app");
    client.end(`x${v1}`);
    expect(String(await (await backend.accept()).readToEnd())).toBe(`${start}x${v1}`);
  }
});
