import { expect } from "bun:test";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { onFrames } from "../../src/dns/wire/frames.ts";
import { askTcp, dataOf, framed, query, startDnsRouter, startUpstream } from "../dns/client.ts";
import { makeProvider } from "../support/dnscrypt.ts";
import { freePort } from "../support/ports.ts";
import { defer } from "../support/scenario.ts";
import { until } from "../support/until.ts";
import { type DnsCryptCertificate, startDnsdist } from "./dnsdist.ts";
import { needs } from "./needs.ts";

const scenario = needs("dnsdist");
const ANSWER = ["192.0.2.1"];
const isCertificateRequest = (message: Buffer) => message.includes("dnscrypt-cert");

/** A path to a port that records what the client sends. A test can drop datagrams, or send others first. */
async function startPath(serverPort: number) {
  const port = await freePort();
  const path = {
    port,
    datagrams: [] as Buffer[],
    connections: 0,
    passes: (_datagram: Buffer) => true,
    replace: (reply: Buffer) => [reply],
    certificateRequests: () => path.datagrams.filter(isCertificateRequest).length,
  };
  const askOverUdp = (datagram: Buffer, onReply: (reply: Buffer) => void) => {
    const socket = createSocket("udp4", onReply).on("error", () => {});
    socket.send(datagram, serverPort, "127.0.0.1");
    defer(() => socket.close());
  };
  const udp = createSocket("udp4", (datagram, client) => {
    path.datagrams.push(datagram);
    if (!path.passes(datagram)) return;
    askOverUdp(datagram, (reply) => {
      for (const it of path.replace(reply)) udp.send(it, client.port, client.address);
    });
  }).on("error", () => {});
  const tcp = createServer((client) => {
    path.connections++;
    onFrames(
      client.on("error", () => {}),
      (message) => {
        // Debian's dnsdist gives its certificates only over UDP.
        if (isCertificateRequest(message)) return askOverUdp(message, (reply) => client.end(framed(reply)));
        const server = connect(serverPort, "127.0.0.1").on("error", () => client.destroy());
        server.pipe(client);
        server.write(framed(message));
      },
    );
  });
  await Promise.all([
    once(udp.bind(port, "127.0.0.1"), "listening"),
    once(tcp.listen(port, "127.0.0.1"), "listening"),
  ]);
  defer(() => udp.close() && tcp.close());
  return path;
}

async function relayOverDnsCrypt(certificates?: DnsCryptCertificate[], publicKey?: Buffer) {
  const records = await startUpstream();
  const dnsdist = await startDnsdist(records.address, certificates);
  const path = await startPath(dnsdist.ports.dnscrypt);
  const started = await startDnsRouter(
    `upstream: "${dnsdist.dnscryptStamp({ port: path.port, publicKey })}"`,
    `resolver: { nameservers: ["127.0.0.1:9"] }\nroutes: []`,
  );
  return { ...started, records, dnsdist, path };
}

for (const version of [1, 2] as const) {
  scenario(
    `construction ${version}: queries share a certificate, and a large answer comes by TCP`,
    async () => {
      const { ask, port, records, path } = await relayOverDnsCrypt([{ version }]);
      const names = Array.from({ length: 20 }, (_, n) => `n${n}.test`);
      expect(await Promise.all(names.map((name) => ask(name)))).toMatchObject(
        names.map((name) => ({ rcode: "NXDOMAIN", questions: [{ name }] })),
      );
      expect([path.certificateRequests(), path.connections]).toEqual([1, 0]);

      const ips = Array.from({ length: 100 }, (_, n) => `192.0.2.${n}`);
      records.set("large.test", ips);
      expect((await askTcp(port, query("large.test")))?.answers).toMatchObject(ips.map((data) => ({ data })));
      expect(dataOf(await ask("real.test"))).toEqual(ANSWER);
      expect(path.datagrams.slice(-2).map(({ length }) => length - 68)).toEqual([256, 320]);
      expect(path.datagrams.filter((it) => it.includes("\x04test"))).toHaveLength(path.certificateRequests());
    },
  );
}

for (const [cause, certificate, publicKey] of [
  [
    "its certificate is not signed by the stamp's provider key",
    {},
    Buffer.from(makeProvider().publicKey, "hex"),
  ],
  // dnsdist withholds a certificate that has expired.
  ["may have expired", { from: -7200, until: -3600 }],
] as const) {
  scenario(`no query is sent, and few requests, after: ${cause}`, async () => {
    const { router, ask, records, path } = await relayOverDnsCrypt([certificate], publicKey);
    for (let count = 0; count < 20; count++) expect((await ask("real.test")).rcode).toBe("SERVFAIL");
    await router.nextEvent(new RegExp(`to dnscrypt://127.0.0.1:${path.port}: .*${cause}`));
    expect(records.queries).toEqual([]);
    expect(path.datagrams).toHaveLength(path.certificateRequests());
    expect(path.datagrams.length).toBeLessThan(10);
  });
}

scenario("the first query after a restart with a new key is answered, even with a lower serial", async () => {
  const { ask, dnsdist } = await relayOverDnsCrypt([{ serial: 5 }]);
  expect(dataOf(await ask("real.test"))).toEqual(ANSWER);
  await dnsdist.restart([{ serial: 1, version: 1 }]);
  expect(dataOf(await ask("real.test"))).toEqual(ANSWER);
});

scenario("a certificate that expires gives way to the next", async () => {
  const { ask, path } = await relayOverDnsCrypt([{ serial: 2, until: 3 }, { serial: 1 }]);
  const clientMagic = () => path.datagrams.at(-1)?.toString("hex", 0, 8);
  await ask("real.test");
  const first = clientMagic();
  await until("another key to be used", async () => {
    expect(dataOf(await ask("real.test"))).toEqual(ANSWER);
    await Bun.sleep(100);
    return clientMagic() !== first;
  });
});

scenario("a lost query is sent again with a new nonce, and forged replies are ignored", async () => {
  const { ask, path } = await relayOverDnsCrypt();
  await ask("real.test");
  const queries: Buffer[] = [];
  path.passes = (datagram) => isCertificateRequest(datagram) || queries.push(datagram) > 1;
  const plain = query("real.test", "A", { type: "response" });
  path.replace = (reply) => [plain, reply.subarray(0, 40), Buffer.from(reply).fill(0, 60), reply];
  expect(dataOf(await ask("real.test"))).toEqual(ANSWER);
  expect(queries[1]).not.toEqual(queries[0]);
});

scenario("where UDP is blocked, TCP carries the certificate and the queries", async () => {
  const { ask, path, dnsdist } = await relayOverDnsCrypt();
  path.passes = () => false;
  expect(dataOf(await ask("real.test"))).toEqual(ANSWER);
  await dnsdist.restart();
  expect(dataOf(await ask("real.test"))).toEqual(ANSWER);
});
