import { expect } from "bun:test";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { startUpstream } from "../dns/client.ts";
import { ANSWERED, askMany, quicUrl, relayOverQuic, relayTo } from "../dns/quic-relay.ts";
import { makeCertificate } from "../support/certificates.ts";
import { freePort } from "../support/ports.ts";
import { countSockets, fallsAsleep, onLinuxEngine } from "../support/proc.ts";
import { run } from "../support/program.ts";
import { QUIC_SCHEMES, startQuicDnsServer } from "../support/quic-dns-server.ts";
import { makeTempDir, scenario } from "../support/scenario.ts";
import { startUdpPath } from "../support/udp-path.ts";
import { until } from "../support/until.ts";
import { startDnsdist } from "./dnsdist.ts";
import { needs } from "./needs.ts";
import { serve } from "./servers.ts";

/** Caddy in front of dnsdist's DoH, and a router that relays to it. Caddy also serves HTTP over TCP on that port. */
async function relayThroughCaddy(protocols = ["h1", "h2", "h3"]) {
  const [records, dir, port] = [await startUpstream(), makeTempDir(), await freePort()];
  const { ports, cert, certPath, keyPath } = await startDnsdist(records.address);
  const proxy = { handler: "reverse_proxy", upstreams: [{ dial: `127.0.0.1:${ports.http}` }] };
  const server = {
    listen: [`127.0.0.1:${port}`],
    protocols,
    automatic_https: { disable: true },
    tls_connection_policies: [{}],
    routes: [{ handle: [proxy] }],
  };
  const tls = {
    certificates: { load_files: [{ certificate: certPath, key: keyPath }] },
    disable_ocsp_stapling: true,
  };
  const config = { admin: { disabled: true }, apps: { tls, http: { servers: { server } } } };
  writeFileSync(join(dir, "caddy.json"), JSON.stringify(config));
  const startCaddy = () => serve(["caddy", "run", "--config", "caddy.json"], dir, port);
  const caddy = await startCaddy();
  return { ...(await relayTo(`h3://dns.test:${port}/dns-query`, cert)), records, caddy, startCaddy };
}

needs("caddy", "dnsdist")("h3: Caddy answers, also after it was stopped or killed", async () => {
  const { router, ask, caddy, startCaddy } = await relayThroughCaddy();
  expect(await ask("real.test")).toMatchObject(ANSWERED);
  expect(await askMany(ask, 150)).toEqual(["NXDOMAIN"]);
  await caddy.stop();
  const second = await startCaddy();
  expect(await ask("real.test")).toMatchObject(ANSWERED);
  second.signal("SIGKILL");
  await second.exited();
  await startCaddy();
  expect(await ask("real.test")).toMatchObject(ANSWERED);
  expect(router.stdout).not.toContain("cannot relay");
});

needs("caddy", "dnsdist")("h3: a server that has only HTTP over TCP gets no query", async () => {
  const { router, ask, records } = await relayThroughCaddy(["h1", "h2"]);
  expect((await ask("real.test")).rcode).toBe("SERVFAIL");
  await router.nextEvent(/did not answer in time. Check that it serves QUIC on UDP port \d+$/);
  expect(records.queries).toEqual([]);
});

needs("kdig")("quic: kdig accepts the server that the other tests use", async () => {
  const [certificate, cwd] = [makeCertificate(["dns.test"]), makeTempDir()];
  const { port } = await startQuicDnsServer("quic", certificate);
  writeFileSync(join(cwd, "ca.pem"), certificate.cert);
  const verified = ["+tls-ca=ca.pem", "+tls-hostname=dns.test", "+quic"];
  const kdig = await run(["kdig", `@127.0.0.1@${port}`, ...verified, "+short", "a.test"], { cwd });
  expect(kdig.stdout.trim()).toBe("192.0.2.1");
});

for (const scheme of QUIC_SCHEMES) {
  scenario(`${scheme}: loss, delay and a server that restarts cost no answer`, async () => {
    const certificate = makeCertificate(["dns.test"]);
    const first = await startQuicDnsServer(scheme, certificate);
    const path = await startUdpPath(first.port);
    const { ask } = await relayTo(quicUrl(scheme, path.port), certificate.cert);
    Object.assign(path, { delayMs: 20, loseEvery: 7 });
    for (const round of "abcde") expect(await askMany(ask, 20, round)).toEqual(["NOERROR"]);
    expect(path.lost).toBeGreaterThan(0);

    // The router must not hear that the first server has closed.
    path.loseEvery = 1;
    await first.stop();
    const restarted = await startQuicDnsServer(scheme, certificate);
    Object.assign(path, { to: restarted.port, loseEvery: Number.POSITIVE_INFINITY });
    expect(await askMany(ask, 20)).toEqual(["NOERROR"]);
    expect(restarted.sessions).toHaveLength(1);
  });

  scenario(`${scheme}: a query is cancelled at its deadline, while others go on`, async () => {
    const { router, ask, server } = await relayOverQuic(scheme);
    expect(await ask("a.test")).toMatchObject(ANSWERED);
    let cancelCode: bigint | undefined;
    server.onQuery = ({ stream }) => {
      server.onQuery = ({ send }) => send();
      stream.onreset = (error) => (cancelCode = error.errorCode);
    };
    const slow = ask("slow.test");
    await until("the slow query", () => server.queries.length === 2);
    expect(await ask("b.test")).toMatchObject(ANSWERED);
    expect((await slow).rcode).toBe("SERVFAIL");
    await router.nextEvent(/it did not answer in time$/);
    expect(await until("the cancellation", () => cancelCode)).toBe(scheme === "quic" ? 3n : 0x10cn);
    expect(await ask("c.test")).toMatchObject(ANSWERED);
    expect(server.sessions).toHaveLength(1);
  });

  scenario(`${scheme}: a slow answer is not taken for a dead connection`, async () => {
    const { ask, server } = await relayOverQuic(scheme, { maxStreams: 1 });
    expect(await ask("a.test")).toMatchObject(ANSWERED);
    server.onQuery = ({ send }) => {
      server.onQuery = (next) => next.send();
      setTimeout(send, 1500);
    };
    const slow = ask("slow.test");
    await until("the slow query", () => server.queries.length === 2);
    await Bun.sleep(100);
    expect(await Promise.all([slow, ask("queued.test")])).toMatchObject([ANSWERED, ANSWERED]);
    expect(server.sessions).toHaveLength(1);
  });

  scenario(`${scheme}: a connection that the server lets go idle is opened again, over IPv6`, async () => {
    const { ask, server } = await relayOverQuic(scheme, { ip: "::1", idleSeconds: 1 });
    expect(await ask("a.test")).toMatchObject(ANSWERED);
    await until("the idle timeout", () => server.closes.length > 0);
    expect(await ask("b.test")).toMatchObject(ANSWERED);
  });

  scenario.if(onLinuxEngine)(`${scheme}: an open connection hinders no sleep, upgrade or stop`, async () => {
    const { router, ask, server } = await relayOverQuic(scheme);
    expect(await ask("a.test")).toMatchObject(ANSWERED);
    await fallsAsleep(router);
    const sockets = countSockets(router.pid);
    expect((await router.file.cli("upgrade")).status).toBe(0);
    expect(await ask("b.test")).toMatchObject(ANSWERED);
    await until("the old socket to close", () => countSockets(router.pid) === sockets);
    expect(server.sessions).toHaveLength(2);
    expect((await router.file.cli("stop")).status).toBe(0);
    expect(await router.exited()).toBe(0);
    expect(router.stderr).toBe("");
  });
}

scenario("h3: after a GOAWAY, a query that the server ignores is sent on a new connection", async () => {
  const { ask, server } = await relayOverQuic("h3");
  expect(await ask("a.test")).toMatchObject(ANSWERED);
  server.onQuery = ({ stream }) => {
    server.onQuery = ({ send }) => send();
    stream.session?.close();
  };
  expect(await ask("b.test")).toMatchObject(ANSWERED);
  expect(server.sessions).toHaveLength(2);
});
