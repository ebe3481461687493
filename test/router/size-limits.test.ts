// Each size in docs/limits.md, from both sides. The numbers are written out, so that changing one fails here.
import { expect } from "bun:test";
import { parseClientHello } from "../../src/protocol/client-hello.ts";
import { startBackend, startManualBackend } from "../support/backends.ts";
import { ask, REFUSED, reach } from "../support/clients.ts";
import { buildHello } from "../support/hello.ts";
import { connect } from "../support/peer.ts";
import { freePort } from "../support/ports.ts";
import { proxyV2, tlv } from "../support/proxy-header.ts";
import { startRouter } from "../support/router.ts";
import { scenario } from "../support/scenario.ts";

const KIB = 1024;
const name = "app.test";
const hello = buildHello({ name });

async function start(keys = "", more = "") {
  const [app, last, port] = [await startBackend("app"), await startBackend("last"), await freePort()];
  const router = await startRouter(`
    listeners: { edge: { listen: "127.0.0.1:${port}", ${keys} } }
    routes:
      - { glob: "*", to: ${app.address}, listeners: edge }
      ${keys ? "" : `- { glob: "*", alpn: last, to: ${last.address} }`}
    ${more}
  `);
  const send = (...parts) => ask(port, Buffer.concat(parts.map((part) => Buffer.from(part))));
  /** Why the connection ended, if it was refused, or else the backend's name. */
  const outcome = async (...parts) => {
    const answer = await send(...parts);
    const { backend, reason } = await router.nextConnection();
    return backend === null ? reason : answer;
  };
  return { router, port, outcome };
}

scenario("a hello may have 64 KiB, and 128 KiB with its records", async () => {
  const { outcome } = await start();
  const MESSAGE_HEADER = 4;
  expect(await outcome(buildHello({ name, size: MESSAGE_HEADER + 64 * KIB }))).toBe("app");
  expect(await outcome(buildHello({ name, size: MESSAGE_HEADER + 64 * KIB + 1 }))).toBe("oversized");
  const [fits, over] = [58_252, 58_253].map((size) => buildHello({ name, size, recordSize: 4 }));
  expect([fits.length, over.length]).toEqual([128 * KIB - 5, 128 * KIB + 1]);
  expect(await outcome(fits)).toBe("app");
  expect(await outcome(over)).toBe("oversized");
  expect(parseClientHello(over, over.length).status).toBe("oversized");
});

scenario("a request head may have 64 KiB", async () => {
  const { outcome } = await start("protocol: http");
  const head = (size) => `${`GET / HTTP/1.1\r\nHost: ${name}\r\nCookie: `.padEnd(size - 4, "c")}\r\n\r\n`;
  expect(await outcome(head(64 * KIB))).toBe("app");
  expect(await outcome(head(64 * KIB + 1))).toBe("oversized");
});

scenario("a name may have 253 characters, and a label 63", async () => {
  const { outcome } = await start();
  const ofLength = (length) => `${"a".repeat(63)}.`.repeat(3).padEnd(length, "b");
  for (const [sent, expected] of [
    [ofLength(253), "app"],
    [`${ofLength(253)}.`, "app"],
    [ofLength(254), "malformed"],
    [ofLength(254).toUpperCase(), "malformed"],
    [`${"a".repeat(64)}.test`, "malformed"],
    [`test.${"a".repeat(64)}`, "malformed"],
  ]) {
    expect(await outcome(buildHello({ name: sent })), sent).toBe(expected);
  }
});

scenario("protocols past the 32nd are ignored", async () => {
  const { outcome } = await start();
  const endingInLast = (count) => [...Array.from({ length: count - 1 }, (_, n) => `p${n}`), "last"];
  expect(await outcome(buildHello({ name, alpn: endingInLast(32) }))).toBe("last");
  expect(await outcome(buildHello({ name, alpn: endingInLast(33) }))).toBe("app");
});

scenario("a PROXY header may have 107 bytes in v1, and all that its length can say in v2", async () => {
  const { outcome } = await start("accept_proxy: loopback");
  const v1 = (size) => `${"PROXY UNKNOWN ".padEnd(size - 2, "x")}\r\n`;
  expect(await outcome(v1(107), hello)).toBe("app");
  expect(await outcome(v1(108), hello)).toBe("bad_proxy_header");
  const v2 = proxyV2(["192.0.2.1", 1], ["192.0.2.2", 443], tlv(0x04, Buffer.alloc(0xffff - 15)));
  expect(v2.readUInt16BE(14)).toBe(0xffff);
  expect(await outcome(v2, hello)).toBe("app");
});

scenario("a PROXY header or a hello that trickles in gets no more time than one that stalls", async () => {
  const { router, port } = await start("accept_proxy: loopback", "timeouts: { hello: 500ms }");
  const header = proxyV2(["192.0.2.1", 1], ["192.0.2.2", 443], tlv(0x04, Buffer.alloc(60_000)));
  const trickle = async (start, reasons) => {
    const client = await connect(port);
    await client.write(start);
    const timer = setInterval(() => client.write("\0"), 20);
    await client.readToEnd().finally(() => clearInterval(timer));
    expect(reasons).toContain((await router.nextConnection()).reason);
  };
  await trickle(header.subarray(0, 100), ["bad_proxy_header"]);
  // On a busy machine, the time may be up before even the header has been sent.
  const begun = Buffer.concat([header, buildHello({ name, size: 16_000 }).subarray(0, 200)]);
  await trickle(begun, ["hello_timeout", "bad_proxy_header"]);
});

scenario("an HTTP proxy's answer may have 16 KiB", async () => {
  const routes = [];
  for (const size of [16 * KIB, 16 * KIB + 1]) {
    const answer = `${"HTTP/1.1 200 OK\r\nVia: ".padEnd(size - 4, "v")}\r\n\r\ntunnel\n`;
    const proxy = await startManualBackend({}, ({ socket }) => socket.end(answer));
    routes.push(`{ host: n${routes.length}.test, to: app.test, via: "http://${proxy.address}" }`);
  }
  const router = await startRouter(`routes: [${routes}]`);
  expect(await reach(router.port, "n0.test")).toBe("tunnel");
  expect(await reach(router.port, "n1.test")).toBe(REFUSED);
  expect((await router.nextConnection({ name: "n1.test" })).reason).toBe("proxy_failed");
});
