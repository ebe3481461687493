import { expect } from "bun:test";
import { createSocket } from "node:dgram";
import packet from "dns-packet";
import {
  askTcp,
  askUdp,
  dataOf,
  edns,
  framed,
  query,
  readReply,
  startDnsRouter,
  startUpstream,
} from "../dns/client.ts";
import { startBackend, startServer } from "../support/backends.ts";
import { reach } from "../support/clients.ts";
import { connect, isListening } from "../support/peer.ts";
import { freePort } from "../support/ports.ts";
import { onLinuxEngine } from "../support/proc.ts";
import { startRouter } from "../support/router.ts";
import { defer, scenario } from "../support/scenario.ts";
import { until } from "../support/until.ts";

const ALL = `redirect: "*", ipv4: 10.0.0.2`;

scenario("names are dropped, else redirected, else relayed, over UDP and TCP", async () => {
  const upstream = await startUpstream();
  const { router, port, ask } = await startDnsRouter(
    `drop: "ads.*", redirect: "*.lan.test", ipv4: [10.0.0.2, 10.0.0.3], upstream: ${upstream.address}`,
  );
  const reply = await ask("App.LAN.test");
  expect(reply).toMatchObject({ id: 7, questions: [{ name: "App.LAN.test" }], answers: [{ ttl: 60 }, {}] });
  expect(dataOf(reply)).toEqual(["10.0.0.2", "10.0.0.3"]);
  expect(await askTcp(port, query("app.lan.test"))).toMatchObject({ answers: [{ data: "10.0.0.2" }, {}] });
  expect(await ask("app.lan.test", "AAAA")).toMatchObject({ rcode: "NOERROR", answers: [] });
  expect((await askUdp(port, query("ads.lan.test"), query("b.lan.test", "A", { id: 8 }))).id).toBe(8);
  expect(await askTcp(port, query("ads.lan.test"))).toBeUndefined();
  expect(upstream.queries).toEqual([]);

  expect(dataOf(await ask("real.test", "AAAA"))).toEqual(["2001:db8::1"]);
  expect(await askTcp(port, query("lan.test"))).toMatchObject({ id: 7, rcode: "NXDOMAIN" });
  const { dns } = JSON.parse((await router.file.cli("status", "--json")).stdout);
  expect(dns).toEqual({ redirected: 4, relayed: 2, dropped: 2, refused: 0, failed: 0 });
});

scenario("a redirected name has no HTTPS or SVCB record, but keeps its mail", async () => {
  const upstream = await startUpstream();
  const records = (name: string) => [
    ...[64, 65].map((type) => ({ name, type: `UNKNOWN_${type}`, data: Buffer.of(0, 1, 0) })),
    { name, type: "MX", data: { preference: 1, exchange: "mail.test" } },
  ];
  for (const name of ["app.test", "_8443._https.app.test", "other.test"])
    upstream.setRecords(name, records(name));
  const { ask } = await startDnsRouter(
    `redirect: [app.test, new.test], ipv6: "fd00::2", upstream: ${upstream.address}`,
  );
  for (const type of ["UNKNOWN_64", "UNKNOWN_65"]) {
    for (const name of ["app.test", "_8443._https.app.test"])
      expect(await ask(name, type)).toMatchObject({ rcode: "NOERROR", answers: [] });
    expect(dataOf(await ask("other.test", type))).toEqual([Buffer.of(0, 1, 0)]);
  }
  expect(dataOf(await ask("app.test", "ANY"))).toEqual(["fd00::2"]);
  expect(dataOf(await ask("app.test", "MX"))).toEqual([{ preference: 1, exchange: "mail.test" }]);
  expect(await ask("new.test", "MX")).toMatchObject({ rcode: "NOERROR", answers: [] });
});

scenario("no type of query shows a redirected name's alias, and each empty answer has an SOA", async () => {
  const upstream = await startUpstream();
  upstream.alias("app.lan.test", "cdn.test");
  upstream.alias("www.test", "app.lan.test");
  upstream.alias("tracker.test", "ads.test");
  upstream.setRecords("cdn.test", [
    { name: "cdn.test", type: "A", data: "192.0.2.1" },
    { name: "cdn.test", type: "TXT", data: "hello" },
  ]);
  for (const name of ["lan.test", "old.test"])
    upstream.setRecords(name, [{ name, type: "DNAME", data: "new.test" }]);
  const { port, ask } = await startDnsRouter(
    `redirect: routes, drop: ads.test, ipv4: 10.0.0.2, ttl: 30s, upstream: ${upstream.address}`,
    `routes: [{ host: app.lan.test, to: 127.0.0.1:1, health: false }]`,
  );
  const soa = { type: "SOA", ttl: 30, data: { minimum: 30 } };
  for (const type of ["AAAA", "CNAME", "DNAME", "MX", "SOA", "CAA", "UNKNOWN_65"])
    expect(await ask("app.lan.test", type)).toMatchObject({
      rcode: "NOERROR",
      answers: [],
      authorities: [soa],
    });
  expect((await ask("app.lan.test", "TXT")).answers).toMatchObject([{ name: "app.lan.test", type: "TXT" }]);
  const anyClass = { questions: [{ name: "app.lan.test", type: "A", class: "ANY" }] };
  expect(dataOf(await ask("", "", anyClass))).toEqual(["10.0.0.2"]);
  expect(dataOf(await ask("www.test"))).toEqual(["app.lan.test", "10.0.0.2"]);
  expect(await askTcp(port, query("tracker.test"))).toBeUndefined();
  expect(dataOf(await ask("lan.test", "DNAME"))).toEqual([]);
  expect(dataOf(await ask("old.test", "DNAME"))).toEqual(["new.test"]);
});

scenario("`redirect: routes` follows the routes that forward", async () => {
  const to = (await startBackend("app")).address;
  const keys = "redirect: routes, ipv4: 10.0.0.2";
  const routes = `routes: [{ host: "*.a.test", to: ${to} }, { host: ads.a.test, action: block }, { default: true, to: ${to} }]`;
  const { router, port, ask } = await startDnsRouter(keys, routes);
  const codes = (...names: string[]) => Promise.all(names.map(async (name) => (await ask(name)).rcode));
  expect(await codes("x.a.test", "ads.a.test", "b.test")).toEqual(["NOERROR", "REFUSED", "REFUSED"]);
  const client = await connect(port);
  await router.reload(
    `dns: { listen: "127.0.0.1:${port}", ${keys}, ttl: 5s }\nroutes: [{ host: b.test, to: ${to} }]`,
  );
  expect(await codes("x.a.test", "b.test")).toEqual(["REFUSED", "NOERROR"]);
  await client.write(framed(query("b.test")));
  expect(await readReply(client)).toMatchObject({ answers: [{ ttl: 5 }] });
});

scenario("a long answer is fetched over TCP, and cut to what the client can take", async () => {
  const upstream = await startUpstream();
  const ips = (count: number) => Array.from({ length: count }, (_, n) => `192.0.2.${n}`);
  upstream.set("long.test", ips(30));
  upstream.set("huge.test", ips(200));
  const { port, ask } = await startDnsRouter(`upstream: ${upstream.address}`);
  expect(await ask("long.test")).toMatchObject({ flag_tc: true, answers: [], additionals: [] });
  expect(dataOf(await ask("long.test", "A", edns(4096)))).toEqual(ips(30));
  expect(await ask("huge.test", "A", edns(65_535, { flags: packet.DNSSEC_OK }))).toMatchObject({
    flag_tc: true,
    additionals: [{ udpPayloadSize: 1232, flag_do: true }],
  });
  expect((await askTcp(port, query("huge.test")))?.answers).toHaveLength(200);
  expect(await ask("long.test", "A", edns(512, { ednsVersion: 1 }))).toMatchObject({
    additionals: [{ extendedRcode: 1, ednsVersion: 0 }],
  });
  expect((await ask("long.test", "AXFR")).rcode).toBe("NOTIMP");
});

scenario("pipelined queries are all answered, however they are split", async () => {
  const upstream = await startUpstream();
  const { port } = await startDnsRouter(`upstream: ${upstream.address}`);
  const ids = Array.from({ length: 100 }, (_, id) => id);
  const bytes = Buffer.concat(ids.map((id) => framed(query(`n${id}.test`, "A", { id }))));
  const client = await connect(port);
  await client.writePieces(bytes.subarray(0, 1), bytes.subarray(1, 40));
  client.end(bytes.subarray(40));
  const answered = [];
  for (let reply = await readReply(client); reply; reply = await readReply(client))
    answered[Number(reply.id)] = reply.questions?.[0]?.name;
  expect(answered).toEqual(ids.map((id) => `n${id}.test`));
});

scenario("a client outside `allow` is refused, and nothing is relayed for it", async () => {
  const upstream = await startUpstream();
  const { router, port, ask } = await startDnsRouter(
    `${ALL}, allow: 10.0.0.0/8, upstream: ${upstream.address}`,
  );
  expect(await ask("real.test")).toMatchObject({ rcode: "REFUSED", answers: [] });
  expect((await askTcp(port, query("real.test", "MX")))?.rcode).toBe("REFUSED");
  expect(upstream.queries).toEqual([]);
  await router.nextEvent("refused a DNS query from 127.0.0.1");
});

scenario("malformed packets give one warning, responses get no answer, and service goes on", async () => {
  const backend = await startBackend("app");
  const { router, port } = await startDnsRouter(ALL, `routes: [{ host: a.test, to: ${backend.address} }]`);
  const good = query("a.test");
  const selfPointer = Buffer.concat([good.subarray(0, 12), Buffer.of(0xc0, 12, 0, 1, 0, 1)]);
  for (const bad of [good.subarray(0, 15), selfPointer, packet.encode({ id: 7 })]) {
    expect(await askUdp(port, bad)).toMatchObject({ id: 7, rcode: "FORMERR" });
    expect((await askTcp(port, bad))?.rcode).toBe("FORMERR");
  }
  const response = query("a.test", "A", { id: 1, type: "response" });
  expect((await askUdp(port, Buffer.of(1), response, good)).id).toBe(7);
  expect(await askTcp(port, Buffer.alloc(0))).toBeUndefined();
  expect(await reach(router.port, "a.test")).toBe("app");
  await router.stop();
  expect(router.events.map(({ message }) => message).filter((it) => it.startsWith("malformed"))).toEqual([
    "malformed DNS query from 127.0.0.1: it ends too early",
    "malformed DNS query from 127.0.0.1: it is shorter than a header (7 more like it)",
  ]);
});

scenario("one client's TCP connections are capped, and idle ones are closed", async () => {
  const { router, port, ask } = await startDnsRouter(ALL);
  const clients = await Promise.all(Array.from({ length: 130 }, () => connect(port)));
  await router.nextEvent("closed a DNS connection from 127.0.0.1: too many are open");
  expect(dataOf(await ask("a.test"))).toEqual(["10.0.0.2"]);
  await until("the idle connections to close", () => clients.every(({ ended }) => ended));
  expect((await askTcp(port, query("a.test")))?.rcode).toBe("NOERROR");
});

scenario.if(onLinuxEngine)(
  "on every address, it answers from the one that was asked, also after an upgrade",
  async () => {
    const port = await freePort();
    const yaml = (listen) => `dns: { listen: "${listen}:${port}", ${ALL} }\nroutes: []`;
    const router = await startRouter(yaml("0.0.0.0"));
    const socket = createSocket("udp4");
    defer(() => socket.close());
    const sources = [];
    socket.on("message", (_, { address }) => sources.push(address));
    // More than are read at once.
    const asked = Array.from({ length: 80 }, (_, n) => `127.0.0.${n + 1}`);
    const expectAnswers = async () => {
      for (const ip of asked) socket.send(query("a.test"), port, ip);
      await until("the replies", () => sources.length === asked.length);
      expect(sources.splice(0).sort()).toEqual(asked.toSorted());
    };
    await expectAnswers();
    expect(await router.reload(yaml("[::]"))).toBe("reloaded");
    await expectAnswers();
    expect((await router.file.cli("upgrade")).status).toBe(0);
    await expectAnswers();
  },
);

scenario("a reload moves, keeps or ends the server, and a taken port changes nothing", async () => {
  const { router, port, ask } = await startDnsRouter(ALL);
  const at = (listen: string, rest = "") =>
    router.reload(`dns: { listen: "${listen}", ${ALL} }\nroutes: []\n${rest}`);
  const taken = await startServer(() => {});
  expect(await at(taken.address)).toBe("reload failed");
  await router.nextEvent(`the DNS server cannot bind ${taken.address}: address already in use`);
  const other = await freePort();
  expect(await at(`127.0.0.1:${other}`, `stats: { listen: ${taken.address} }`)).toBe("reload failed");
  expect(await isListening(other)).toBe(false);
  expect(await at(`0.0.0.0:${port}`, `stats: { listen: ${taken.address} }`)).toBe("reload failed");
  await until("the old address to be bound again", () => isListening(port));
  expect(dataOf(await ask("a.test"))).toEqual(["10.0.0.2"]);

  expect(await at(`0.0.0.0:${port}`)).toBe("reloaded");
  expect(dataOf(await ask("a.test"))).toEqual(["10.0.0.2"]);
  expect(await at(`127.0.0.1:${other}`)).toBe("reloaded");
  expect(dataOf(await askUdp(other, query("a.test")))).toEqual(["10.0.0.2"]);
  expect(await isListening(port)).toBe(false);
  await router.reload("routes: []");
  await until("the port to close", async () => !(await isListening(other)));
});
