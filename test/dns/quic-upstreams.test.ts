import { expect } from "bun:test";
import { makeCertificate } from "../support/certificates.ts";
import { QUIC_SCHEMES, startQuicDnsServer } from "../support/quic-dns-server.ts";
import { scenario } from "../support/scenario.ts";
import { hashOf, stamp } from "../support/stamps.ts";
import { until } from "../support/until.ts";
import { askTcp, edns, query } from "./client.ts";
import { ANSWERED, askMany, quicUrl, relayOverQuic, relayTo } from "./quic-relay.ts";

const CLOSE_CODES = { quic: 0n, h3: 0x100n };

for (const scheme of QUIC_SCHEMES) {
  scenario(`${scheme}: queries share a connection, wait for its stream limit, and outlive it`, async () => {
    const { router, port, ask, server } = await relayOverQuic(scheme, { maxStreams: 4 });
    expect(await ask("a.test")).toMatchObject({ ...ANSWERED, additionals: [] });
    expect(await askMany(ask, 20)).toEqual(["NOERROR"]);
    expect(server.sessions).toHaveLength(1);
    expect(server.queries.map(({ message }) => message.id)).toEqual(Array(21).fill(0));

    server.onQuery = ({ stream }) => {
      server.onQuery = ({ send }) => send();
      stream.session?.destroy(undefined, { type: "application", code: CLOSE_CODES[scheme] });
    };
    expect(await ask("b.test")).toMatchObject(ANSWERED);
    expect(server.sessions).toHaveLength(2);

    // With the header, the question and this record's other fields, that makes 65,535 bytes.
    const data = Buffer.alloc(65_535 - 12 - 14 - 20, 1);
    server.onQuery = ({ send, reply }) =>
      send({ ...reply, answers: [{ name: "big.test", type: "NULL", data }], additionals: [] });
    expect((await askTcp(port, query("big.test", "NULL")))?.answers).toMatchObject([{ data }]);
    expect(router.stderr).toBe("");
  });

  scenario(`${scheme}: a server whose certificate is at fault gets no query`, async () => {
    const [good, other] = [makeCertificate(["dns.test"]), makeCertificate(["other.test"])];
    const [expired, ipAsName] = [
      makeCertificate(["dns.test", "old.test"], { days: -1 }),
      makeCertificate(["127.0.0.1"]),
    ];
    for (const [certificate, trusted, host, why] of [
      [other, other, "dns.test", "Hostname mismatch"],
      [ipAsName, ipAsName, "127.0.0.1", "IP address mismatch"],
      [expired, expired, "dns.test", "certificate has expired"],
      [good, other, "dns.test", "self.signed certificate"],
    ] as const) {
      const server = await startQuicDnsServer(scheme, certificate);
      const { router, ask, records } = await relayTo(quicUrl(scheme, server.port, host), trusted.cert);
      expect((await ask("real.test")).rcode).toBe("SERVFAIL");
      await router.nextEvent(
        new RegExp(`to ${scheme}://${host}:\\d+: its certificate was rejected: ${why}$`),
      );
      expect(server.streams).toBe(0);
      expect(records.queries.map(({ name }) => name)).not.toContain("real.test");
    }
  });
}

scenario("quic: a query is padded, and loses its keepalive option", async () => {
  const { ask, server } = await relayOverQuic("quic");
  const cookie = { code: 10, data: Buffer.alloc(8, 1) };
  const reply = await ask("a.test", "A", edns(1232, { options: [{ code: 11 }, cookie] }));
  expect(server.queries).toMatchObject([
    { length: 128, message: { additionals: [{ options: [cookie, { code: 12 }] }] } },
  ]);
  expect(reply.additionals).toMatchObject([{ options: [cookie] }]);
});

scenario("quic: a reset fails one query, and a breach of the protocol ends the connection", async () => {
  const { router, ask, server } = await relayOverQuic("quic");
  server.onQuery = ({ stream }) => stream.resetStream(4n);
  expect((await ask("a.test")).rcode).toBe("SERVFAIL");
  await router.nextEvent(/it gave up on the query: too much load \(DOQ_EXCESSIVE_LOAD\)$/);
  expect(server.closes).toEqual([]);
  const breaches: (typeof server.onQuery)[] = [
    ({ send, reply }) => send({ ...reply, id: 1 }),
    ({ stream }) => stream.setBody(Buffer.of(0, 12, 0)),
    ({ stream }) => stream.writer.writeSync(Buffer.of(0, 1, 0, 0)),
    ({ stream }) => stream.session?.createBidirectionalStream({ body: "x" }),
  ];
  for (const breach of breaches) {
    server.onQuery = breach;
    expect((await ask("a.test")).rcode).toBe("SERVFAIL");
    expect(await until("the connection to close", () => server.closes.pop())).toBe(2n);
  }
  expect(server.sessions).toHaveLength(breaches.length);
});

scenario("quic: a stamp's hashes must have the server's certificate", async () => {
  const [certificate, other] = [makeCertificate(["dns.test"]), makeCertificate(["other.test"])];
  const server = await startQuicDnsServer("quic", certificate);
  const pinnedTo = (pem: string) =>
    stamp("quic", { address: `127.0.0.1:${server.port}`, name: "dns.test", hashes: [hashOf(pem)] });
  const { router, ask, changeUpstream } = await relayTo(pinnedTo(other.cert), certificate.cert + other.cert);
  expect((await ask("a.test")).rcode).toBe("SERVFAIL");
  await router.nextEvent(/does not match the stamp's hashes/);
  expect(server.streams).toBe(0);
  await changeUpstream(pinnedTo(certificate.cert));
  expect(await ask("a.test")).toMatchObject(ANSWERED);
});

scenario("h3: a request has the URL's path and credentials, and only a 200 is an answer", async () => {
  const { router, ask, server } = await relayOverQuic("h3");
  expect(await ask("a.test")).toMatchObject(ANSWERED);
  server.onQuery = ({ send, reply }) => send(reply, 502);
  expect((await ask("a.test")).rcode).toBe("SERVFAIL");
  await router.nextEvent(/to h3:\/\/dns.test:\d+: it answered with HTTP status 502$/);
  expect(server.queries[0]?.stream.headers).toMatchObject({
    ":method": "POST",
    ":authority": `dns.test:${server.port}`,
    ":path": "/token?a=b",
    "content-type": "application/dns-message",
    authorization: `Basic ${btoa("me:p@ss")}`,
  });

  server.onQuery = ({ stream }) => {
    server.onQuery = ({ send }) => send();
    const H3_REQUEST_REJECTED = 0x10bn;
    stream.resetStream(H3_REQUEST_REJECTED);
  };
  expect(await ask("b.test")).toMatchObject(ANSWERED);

  server.onQuery = ({ stream }) => stream.setBody(null);
  expect((await ask("c.test")).rcode).toBe("SERVFAIL");
  expect(server.queries.filter(({ name }) => name === "c.test")).toHaveLength(1);
});
