import { expect } from "bun:test";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createSecureServer } from "node:http2";
import { createServer as createHttpsServer } from "node:https";
import { createServer, type Server, type Socket } from "node:net";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { createServer as createTlsServer } from "node:tls";
import packet from "dns-packet";
import { onFrames } from "../../src/dns/wire/frames.ts";
import { makeCertificate } from "../support/certificates.ts";
import { freePort } from "../support/ports.ts";
import { defer, makeTempDir, scenario } from "../support/scenario.ts";
import { hashOf, stamp } from "../support/stamps.ts";
import { askUdp, dataOf, framed, query, startDnsRouter, startUpstream } from "./client.ts";

const KINDS = ["tcp", "tls", "https/1.1", "https/2"] as const;

/** Serves the records of a name server as dns.test, and starts a router that relays to it. */
async function relayOver(kind: (typeof KINDS)[number], { name = "dns.test", trusted = true, pin = "" } = {}) {
  const records = await startUpstream();
  records.set("dns.test", ["127.0.0.2", "127.0.0.1"]);
  const certificate = makeCertificate([name]);
  const http = { status: 200, padTo: 0, seen: new Set<string>() };
  const answer = (message: Buffer) => packet.encode(records.reply(packet.decode(message)) ?? {});
  const onStream = (socket: Socket) =>
    onFrames(
      socket.on("error", () => {}),
      (message) => socket.write(framed(answer(message))),
    );
  const onRequest = async (request, response) => {
    http.seen.add(`${request.httpVersion} ${request.url} ${request.headers.authorization}`);
    const message = answer(await buffer(request));
    const body = Buffer.concat([message], Math.max(message.length, http.padTo));
    response.writeHead(http.status, { "content-type": "application/dns-message" }).end(body);
  };
  const server: Server = {
    tcp: () => createServer(onStream),
    tls: () => createTlsServer(certificate, onStream),
    "https/1.1": () => createHttpsServer(certificate, onRequest),
    "https/2": () => createSecureServer(certificate, onRequest),
  }[kind]();
  const sockets: Socket[] = [];
  const hangUp = () => sockets.splice(0).map((socket) => socket.destroy());
  server.on(kind === "tcp" ? "connection" : "secureConnection", (socket) => sockets.push(socket));
  const port = await freePort();
  await once(server.listen(port, "127.0.0.1"), "listening");
  defer(() => hangUp() && server.close());

  const ca = join(makeTempDir(), "ca.pem");
  writeFileSync(ca, (trusted ? certificate : makeCertificate([name])).cert);
  const url = kind.startsWith("https")
    ? `https://me:p%40ss@dns.test:${port}/token`
    : `${kind}://dns.test:${port}`;
  const hashes = [hashOf((pin === "own" ? certificate : makeCertificate([name])).cert)];
  const pinned = stamp(kind === "tls" ? kind : "https", { address: `127.0.0.1:${port}`, name, hashes });
  const started = await startDnsRouter(
    `upstream: "${pin ? pinned : url}"`,
    `resolver: { nameservers: [${records.address}] }\nroutes: []`,
    {
      env: { NODE_EXTRA_CA_CERTS: ca },
    },
  );
  return { ...started, records, sockets, hangUp, http };
}

for (const kind of KINDS) {
  scenario(`${kind}: queries share a connection to the address that works, and outlive it`, async () => {
    const { router, ask, sockets, hangUp, http } = await relayOver(kind);
    expect(await ask("real.test")).toMatchObject({ id: 7, answers: [{ data: "192.0.2.1" }] });
    const opened = sockets.length;
    for (const name of ["a.test", "b.test"]) expect((await ask(name)).rcode).toBe("NXDOMAIN");
    expect(sockets).toHaveLength(opened);
    hangUp();
    const names = Array.from({ length: 20 }, (_, n) => `n${n}.test`);
    expect(await Promise.all(names.map((name) => ask(name)))).toMatchObject(
      names.map((name) => ({ rcode: "NXDOMAIN", questions: [{ name }] })),
    );
    if (!kind.startsWith("https")) return;
    expect([...http.seen]).toEqual([`${kind === "https/2" ? "2.0" : "1.1"} /token Basic ${btoa("me:p@ss")}`]);
    http.status = 502;
    expect((await ask("real.test")).rcode).toBe("SERVFAIL");
    await router.nextEvent(
      /to https:\/\/dns.test:\d+: it answered with HTTP status 502; connection refused$/,
    );
  });
}

for (const kind of ["tls", "https/2"] as const) {
  for (const flaw of [{ name: "other.test" }, { trusted: false }]) {
    scenario(`${kind}: a certificate with ${JSON.stringify(flaw)} gets no query`, async () => {
      const { router, ask, records } = await relayOver(kind, flaw);
      expect((await ask("real.test")).rcode).toBe("SERVFAIL");
      expect(records.queries.map(({ name }) => name)).not.toContain("real.test");
      await router.nextEvent(/cannot relay .*cert/);
    });
  }
}

scenario("over HTTP/1.1 a stamp's hash must match, and does not replace trust", async () => {
  for (const [options, rcode] of [
    [{ pin: "own" }, "NOERROR"],
    [{ pin: "other" }, "SERVFAIL"],
    [{ pin: "own", trusted: false }, "SERVFAIL"],
  ] as const) {
    const { ask, http } = await relayOver("https/1.1", options);
    expect((await ask("real.test")).rcode).toBe(rcode);
    expect(http.seen.size).toBe(rcode === "NOERROR" ? 1 : 0);
  }
});

scenario("an HTTPS upstream's response is not read past the size of a DNS message", async () => {
  const { router, ask, http } = await relayOver("https/2");
  http.padTo = 65_536;
  expect((await ask("real.test")).rcode).toBe("SERVFAIL");
  await router.nextEvent(/longer than a DNS message can be/);
});

scenario("a lost datagram is sent again, and replies with another id or question are ignored", async () => {
  let heard = 0;
  const upstream = createSocket("udp4", (message, { port }) => {
    if (heard++ === 0) return;
    const { id = 0, questions } = packet.decode(message);
    const send = (data: string, more = {}) =>
      upstream.send(
        packet.encode({
          id,
          type: "response",
          questions,
          answers: [{ name: "a.test", type: "A", data }],
          ...more,
        }),
        port,
        "127.0.0.1",
      );
    send("192.0.2.66", { id: id ^ 1 });
    send("192.0.2.66", { questions: [{ name: "b.test", type: "A" }] });
    send("192.0.2.1");
  });
  // Bun reports a reply to a client that has already closed as an error on this socket.
  upstream.on("error", () => {});
  await once(upstream.bind(0, "127.0.0.1"), "listening");
  defer(() => upstream.close());
  const { ask } = await startDnsRouter(`upstream: 127.0.0.1:${upstream.address().port}`);
  expect(dataOf(await ask("a.test"))).toEqual(["192.0.2.1"]);
});

scenario("an upstream that is silent or absent gives SERVFAIL, while redirects go on", async () => {
  const upstream = await startUpstream();
  upstream.setMode("hang");
  for (const [to, why] of [
    [`tcp://${upstream.address}`, "it did not answer in time"],
    [`udp://127.0.0.1:${await freePort()}`, "connection refused"],
  ]) {
    const { router, ask } = await startDnsRouter(`redirect: a.test, ipv4: 10.0.0.2, upstream: "${to}"`);
    const failing = ask("real.test");
    expect(dataOf(await ask("a.test"))).toEqual(["10.0.0.2"]);
    expect((await failing).rcode).toBe("SERVFAIL");
    await router.nextEvent(`cannot relay a DNS query to ${to}: ${why}`);
  }
});

scenario("a loop ends in SERVFAIL, whether through itself or through another server", async () => {
  const { router, port, ask } = await startDnsRouter("ttl: 1s");
  const relayTo = (to: string) =>
    router.reload(
      `dns: { listen: "127.0.0.1:${port}", upstream: "${to}" }\nresolver: { mode: ipv4_only, nameservers: ["127.0.0.1:${port}"] }\nroutes: []`,
    );
  await relayTo(`localhost:${port}`);
  expect((await ask("a.test")).rcode).toBe("SERVFAIL");
  await router.nextEvent(/it is this DNS server itself$/);

  const other = await startDnsRouter(`upstream: 127.0.0.1:${port}`);
  await relayTo(`127.0.0.1:${other.port}`);
  expect((await askUdp(port, query("a.test"))).rcode).toBe("SERVFAIL");
  const { dns } = JSON.parse((await router.file.cli("status", "--json")).stdout);
  expect(dns.failed + dns.relayed).toBeLessThan(10);
});
