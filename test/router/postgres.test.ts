import { expect } from "bun:test";
import { startBackend, startManualBackend } from "../support/backends.ts";
import { ask, REFUSED, reach } from "../support/clients.ts";
import { buildHello } from "../support/hello.ts";
import { connect } from "../support/peer.ts";
import { freePort } from "../support/ports.ts";
import { startRouter } from "../support/router.ts";
import { scenario } from "../support/scenario.ts";

const SSL_REQUEST = Buffer.from("0000000804d2162f", "hex");
const GSSENC_REQUEST = Buffer.from("0000000804d21630", "hex");
const STARTUP = Buffer.from("\0\0\0\x11\0\x03\0\0user\0me\0\0");
const HELLO = buildHello({ name: "db.test" });

async function start(routes) {
  const port = await freePort();
  const router = await startRouter(
    `listeners: { pg: { listen: "127.0.0.1:${port}", protocol: postgres } }\nroutes: [${routes}]`,
  );
  return { port, router };
}

scenario(
  "after GSSENCRequest and SSLRequest, the client sees one N and one S, and the backend is asked for TLS",
  async () => {
    const backend = await startManualBackend();
    const { port } = await start(
      `{ host: db.test, listeners: pg, to: ${backend.address}, proxy_protocol: v1, health: false }`,
    );
    const client = await connect(port);
    await client.write(GSSENC_REQUEST);
    await client.read(1);
    await client.writePieces(SSL_REQUEST.subarray(0, 3), SSL_REQUEST.subarray(3));
    await client.read(1);
    await client.write(HELLO);

    const server = await backend.accept();
    expect(await server.readLine()).toStartWith("PROXY TCP4 127.0.0.1");
    expect(await server.read(8)).toEqual(SSL_REQUEST);
    await server.write("S");
    expect(await server.read(HELLO.length)).toEqual(HELLO);
    server.end("server hello");
    await client.readToEnd();
    expect(String(client.received)).toBe("NSserver hello");
  },
);

scenario("direct TLS passes through, and plain text goes to the default", async () => {
  const [db, other] = [await startBackend("db"), await startBackend("other")];
  const { port } = await start(
    `{ host: db.test, listeners: pg, to: ${db.address} }, { default: true, listeners: pg, to: ${other.address} }`,
  );
  expect(await reach(port, "db.test")).toBe("db");
  expect(db.peers[0].received).toEqual(HELLO);
  expect(await ask(port, STARTUP)).toBe("other");
  expect(other.peers[0].received).toEqual(STARTUP);
  expect(await ask(port, SSL_REQUEST, STARTUP)).toStartWith("S\x15");
  expect(other.peers).toHaveLength(1);
});

scenario("without a default, plain text gets a Postgres error and TLS an alert", async () => {
  const { port } = await start("");
  expect(await ask(port, STARTUP)).toMatch(/^E.{4}SFATAL\0.*\0Mno database is routed/s);
  expect(await reach(port, "db.test")).toBe(REFUSED);
});

scenario("a backend without TLS is passed over, and the log says why", async () => {
  const plain = await startManualBackend({}, (peer) => peer.write("N"));
  const { port, router } = await start(`{ host: db.test, listeners: pg, to: ${plain.address} }`);
  expect(await ask(port, SSL_REQUEST, HELLO)).toStartWith("S\x15");
  expect(await router.nextConnection()).toMatchObject({
    reason: "connect_failed",
    detail: expect.stringContaining("ssl = on"),
  });
});
