import { expect } from "bun:test";
import { startHttpBackend, startServer, startTlsBackend } from "../support/backends.ts";
import { makeCertificate } from "../support/certificates.ts";
import { freePort } from "../support/ports.ts";
import { scenario } from "../support/scenario.ts";
import { consult, expectProxy, startGate, startHttp2 } from "./support.ts";

const startSite = (names, days = 30) => startHttpBackend("site", { tls: makeCertificate(names, { days }) });

scenario("healthy routes of every kind raise no alarm", async () => {
  const site = await startSite(["app.test", "*.lab.test"]);
  const plain = await startHttpBackend("plain");
  const proxied = await startGate(site.port, expectProxy);
  const postgres = await startGate(site.port, (bytes, socket) => {
    socket.write("S");
    return bytes.toString("hex") === "0000000804d2162f" && Buffer.alloc(0);
  });
  const ssh = await startServer((socket) => socket.end("SSH-2.0-test\r\n"));
  const mail = await startTlsBackend("mail.test", { alpn: ["imap"] });
  const [web, db, raw, h3] = [await freePort(), await freePort(), await freePort(), await freePort()];
  const { all, summary, status } = await consult(`
    listeners:
      https: 127.0.0.1:${await freePort()}
      web: { listen: "127.0.0.1:${web}", protocol: http }
      db: { listen: "127.0.0.1:${db}", protocol: postgres }
      raw: { listen: "127.0.0.1:${raw}", protocol: tcp }
    routes:
      - { host: [app.test, "*.lab.test"], to: ${site.address} }
      - { host: "*.other.test", to: "localhost:${site.port}" }
      - { host: x.lab.test, to: ${proxied.address}, proxy_protocol: v1 }
      - { host: mail.test, to: ${mail.address} }
      - { name: web, host: app.test, to: ${plain.address}, listeners: web }
      - { name: db, host: app.test, to: ${postgres.address}, listeners: db }
      - { name: raw, to: ${plain.address}, listeners: raw }
      - { host: far.test, to: 127.0.0.1:${h3}, via: "socks5://me:hunter2@${plain.address}" }
      - { glob: "any.*", to: "*" }
      - { host: off.test, to: 127.0.0.1:${h3}, enabled: false }
      - { default: true, to: ${ssh.address} }
  `);
  expect(summary).toEqual([]);
  expect(status).toBe(0);
  expect(all.filter(({ route }) => route === "db").map(({ check }) => check)).toContain("certificate");
  expect(JSON.stringify(all)).not.toContain("hunter2");
});

scenario("each fault of a backend is named, with a fix", async () => {
  const [expired, wrong] = [await startSite(["old.test"], -2), await startSite(["else\x1b[2J.test"])];
  const [plain, silent] = [await startHttpBackend("plain"), await startServer(() => {})];
  const noTls = await startServer((socket) => socket.end("N"));
  const [own, web, db] = [await freePort(), await freePort(), await freePort()];
  const { problems, status } = await consult(`
    timeouts: { connect: 1500ms }
    listeners:
      https: 127.0.0.1:${own}
      web: { listen: "127.0.0.1:${web}", protocol: http }
      db: { listen: "127.0.0.1:${db}", protocol: postgres }
    routes:
      - { host: down.test, to: 127.0.0.1:${await freePort()} }
      - { host: lost.test, to: nowhere.test:443 }
      - { host: loop.test, to: "self.localhost:${own}" }
      - { host: plain.test, to: ${plain.address} }
      - { host: silent.test, to: ${silent.address} }
      - { host: old.test, to: ${expired.address} }
      - { host: wrong.test, to: ${wrong.address} }
      - { host: web.test, to: ${wrong.address}, listeners: web }
      - { host: db.test, to: ${noTls.address}, listeners: db }
    resolver: { nameservers: ["127.0.0.1:${await freePort()}"], mode: ipv4_only }
  `);
  const expected = {
    "down.test": "connection refused",
    "lost.test": "cannot resolve nowhere.test",
    "loop.test": "leads back to this router",
    "plain.test": "does not speak TLS",
    "silent.test": "timed out",
    "old.test": "expired on",
    "wrong.test": "does not cover wrong.test",
    "web.test": "speaks TLS, but gets plain HTTP",
    "db.test": "ssl = on",
  };
  expect(problems).toMatchObject(
    Object.entries(expected).map(([route, words]) => ({
      severity: "fault",
      route,
      message: expect.stringContaining(words),
      fix: expect.stringMatching(/\w+\.$/),
    })),
  );
  expect(problems[6].message).not.toContain("\x1b");
  expect(status).toBe(1);
});

scenario("a PROXY mismatch is found either way, and names the setting", async () => {
  const site = await startSite(["*.app.test"]);
  const expecting = await startGate(site.port, expectProxy);
  const onlyV1 = await startGate(site.port, (bytes) => bytes.includes("PROXY ") && expectProxy(bytes));
  const { problems } = await consult(`
    routes:
      - { host: a.app.test, to: ${site.address}, proxy_protocol: v2 }
      - { host: b.app.test, to: ${expecting.address} }
      - { host: c.app.test, to: ${onlyV1.address}, proxy_protocol: v2 }
  `);
  expect(problems).toMatchObject(
    ["Remove proxy_protocol", "Set proxy_protocol: v2", "Set proxy_protocol: v1"].map((fix) => ({
      check: "proxy_protocol",
      fix: expect.stringContaining(fix),
    })),
  );
});

scenario("HTTP/2 coalescing is a fault only where a request would go astray", async () => {
  const other = await startSite(["*.a.test", "*.b.test", "*.c.test", "*.d.test"]);
  const shared = await startHttp2(["*.d.test"]);
  const { summary, problems } = await consult(`
    routes:
      - { host: wide.a.test, to: ${await startHttp2(["*.a.test"])} }
      - { host: strict.b.test, to: ${await startHttp2(["*.b.test"], 421)} }
      - { host: old.c.test, to: ${(await startSite(["*.c.test"])).address} }
      - { host: one.d.test, to: ${shared} }
      - { host: two.d.test, to: ${shared} }
      - { host: [x.a.test, x.b.test, x.c.test], to: ${other.address} }
  `);
  expect(summary).toEqual(["fault coalescing wide.a.test"]);
  expect(problems[0].message).toContain("also covers x.a.test,");
});
