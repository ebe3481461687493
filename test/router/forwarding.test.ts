import { expect } from "bun:test";
import { writeFileSync } from "node:fs";
import { connect as dial } from "node:net";
import { join } from "node:path";
import { startBackend, startManualBackend, startServer } from "../support/backends.ts";
import { makeCertificate } from "../support/certificates.ts";
import { hold, REFUSED, reach } from "../support/clients.ts";
import { buildHello } from "../support/hello.ts";
import { connect } from "../support/peer.ts";
import { freePort } from "../support/ports.ts";
import { onLinuxEngine } from "../support/proc.ts";
import { startRouter } from "../support/router.ts";
import { makeTempDir, scenario } from "../support/scenario.ts";
import { startTlsFront } from "../support/tls-front.ts";
import { until } from "../support/until.ts";

const SECRET = "hunter2";

/** An HTTP proxy that leads every tunnel to `port()` on loopback. */
function startProxy(port) {
  return startServer((client) =>
    client.once("data", () => {
      const server = dial({ host: "127.0.0.1", port: port(), allowHalfOpen: true }).on("error", () =>
        client.destroy(),
      );
      client.write("HTTP/1.1 200 OK\r\n\r\n");
      client.pipe(server).pipe(client);
    }),
  );
}

scenario(
  "a SOCKS5 proxy gets the credentials and the name, and what the server says first is kept",
  async () => {
    const proxy = await startManualBackend();
    const router = await startRouter(
      `routes: [{ glob: "*", to: "*:8443", via: "socks5://me:p%40ss@${proxy.address}", proxy_protocol: v1 }]`,
    );
    const client = await connect(router.port);
    await client.write(buildHello({ name: "app.test" }));
    const peer = await proxy.accept();
    for (const [expected, reply] of [
      ["\x05\x02\x00\x02", ["\x05", "\x02"]],
      ["\x01\x02me\x04p@ss", ["\x01\x00"]],
      ["\x05\x01\x00\x03\x08app.test\x20\xfb", ["\x05\x00\x00\x03\x02", "ab\x00\x00banner\n"]],
    ]) {
      expect((await peer.read(expected.length)).toString("latin1")).toBe(expected);
      await peer.writePieces(...reply);
    }
    expect(await client.readLine()).toBe("banner");
    expect(await peer.readLine()).toStartWith("PROXY TCP4");
    client.end();
    peer.end();
    expect(await router.nextConnection()).toMatchObject({
      backend: "app.test:8443",
      bytes_down: 7,
      reason: "closed",
    });
  },
);

scenario(
  "a proxy that refuses, babbles or hangs is reported without its password, and never bypassed",
  async () => {
    const backend = await startBackend("direct");
    const cases = [
      ["socks5", "\x05\x7f", "takes no password"],
      ["socks5", "HTTP/1.1 400 Bad\r\n\r\n", "not SOCKS5"],
      ["socks5", "\x05\x00\x05\x05", "connection refused"],
      ["http", `HTTP/1.1 407 ${SECRET}\r\n\r\n`, "rejected the user"],
      ["http", "HTTP/1.0 503 \x1b[2J\n\n", "status 503"],
      ["http", "SSH-2.0\r\n", "not HTTP"],
      ["http", `HTTP/1.1 200 OK\r\nA: ${"b".repeat(20_000)}`, "is over"],
      ["http", "", "timed out"],
      ["https", "HTTP/1.1 400 Bad\r\n\r\n", ""],
    ];
    const routes = [];
    for (const [index, [scheme, reply]] of cases.entries()) {
      const proxy = await startManualBackend({}, (peer) => peer.write(reply));
      routes.push(
        `{ host: n${index}.test, to: ${backend.address}, via: "${scheme}://me:${SECRET}@${proxy.address}" }`,
      );
    }
    const router = await startRouter(`routes: [${routes}]\ntimeouts: { connect: 2s }`);
    for (const [index, [, , why]] of cases.entries()) {
      expect(await reach(router.port, `n${index}.test`)).toBe(REFUSED);
      expect(await router.nextConnection()).toMatchObject({
        reason: "proxy_failed",
        detail: expect.stringContaining(why),
      });
    }
    expect(backend.peers).toEqual([]);
    const explained = await router.file.cli("explain", "n0.test", "--json");
    expect(explained.stdout).toContain("socks5://127.0.0.1");
    expect(router.stdout + explained.stdout).not.toContain(SECRET);
  },
);

scenario(
  "an HTTPS proxy must prove its name, and its connections make an upgrade ask for --force",
  async () => {
    const backend = await startBackend("app");
    const proxy = await startProxy(() => backend.port);
    const [good, misnamed, unknown] = ["localhost", "other.test", "localhost"].map((name) =>
      makeCertificate([name]),
    );
    const [routes, resets] = [[], []];
    for (const [name, certificate] of Object.entries({ good, misnamed, unknown })) {
      routes.push(
        `{ host: ${name}.test, to: a.test, via: "https://localhost:${await startTlsFront(certificate, proxy.port, () => resets.push(name))}" }`,
      );
    }
    const authorities = join(makeTempDir(), "ca.pem");
    writeFileSync(authorities, good.cert + misnamed.cert);
    const router = await startRouter(`routes: [${routes}]`, { env: { NODE_EXTRA_CA_CERTS: authorities } });
    for (const name of ["misnamed.test", "unknown.test"]) {
      expect(await reach(router.port, name)).toBe(REFUSED);
      expect((await router.nextConnection({ name })).detail).toMatch(/cert|verify/i);
    }
    expect(await reach(router.port, "good.test")).toBe("app");
    await router.nextConnection({ name: "good.test" });
    (await hold(router.port, "good.test")).client.socket.resetAndDestroy();
    await router.nextConnection({ reason: "client_reset" });
    await until("the proxy to see a reset", () => resets.includes("good"));
    if (!onLinuxEngine) return;

    const { client } = await hold(router.port, "good.test");
    expect((await router.file.cli("upgrade")).stderr).toMatch(/1 connection through an HTTPS proxy.*--force/);
    await backend.peers[2].write("still here\n");
    expect(await client.readLine()).toBe("still here");
    expect((await router.file.cli("upgrade", "--force")).status).toBe(0);
    await until("the client to be reset", () => client.socket.errored);
    await router.nextConnection({ reason: "shutdown" });
    expect(await reach(router.port, "good.test")).toBe("app");
  },
);

scenario("a loop through a proxy ends by itself, with one line that says so", async () => {
  const proxy = await startProxy(() => router.port);
  const router = await startRouter(`routes: [{ glob: "*", to: "*", via: "http://${proxy.address}" }]`);
  expect(await reach(router.port, "app.test")).toBe(REFUSED);
  await router.nextConnection({ reason: "loop" });
  expect(await reach(router.port, "localhost")).toBe(REFUSED);
  await router.nextConnection({ reason: "destination_denied" });
  expect(router.connections.filter(({ reason }) => reason === "loop")).toHaveLength(1);
});

scenario(
  "X-Forwarded-For is true on every request of a connection, and a WebSocket still opens",
  async () => {
    const [backend, port] = [await startManualBackend(), await freePort()];
    const router = await startRouter(`
    listeners: { web: { listen: "127.0.0.1:${port}", protocol: http } }
    routes: [{ host: a.test, listeners: web, to: ${backend.address}, forwarded_for: true }]
  `);
    const head = (field, ip) =>
      `POST / HTTP/1.1\r\nHost: a.test\r\n${field}\r\nX-Forwarded-For: ${ip}\r\n\r\n`;
    const requests = (ip) => [head("Content-Length: 900000", ip), "x".repeat(900_000), head("A: b", ip)];
    const client = await connect(port);
    await client.writePieces(...requests("10.0.0.1"));
    const server = await backend.accept();
    const expected = requests("127.0.0.1").join("");
    expect(String(await server.read(expected.length)) === expected).toBe(true);
    await client.write(head("Content-Length: x", "10.0.0.1"));
    expect(await server.readToEnd()).toHaveLength(0);
    await router.nextConnection({ reason: "malformed" });

    await (await connect(port)).write(`${head("Upgrade: websocket", "10.0.0.1")}frame\n`);
    const socket = await backend.accept();
    await socket.read(head("Upgrade: websocket", "127.0.0.1").length);
    await socket.write("HTTP/1.1 101 Switching Protocols\r\n\r\n");
    expect(await socket.readLine()).toBe("frame");
  },
);
