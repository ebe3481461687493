import { expect } from "bun:test";
import { randomBytes } from "node:crypto";
import { startBackend } from "../support/backends.ts";
import { ask, REFUSED, reach, readAnswer } from "../support/clients.ts";
import { buildHello, recordHello } from "../support/hello.ts";
import { connect } from "../support/peer.ts";
import { startRouter } from "../support/router.ts";
import { scenario } from "../support/scenario.ts";

const name = "app.test";

async function startWithDefault(helloTimeout = "10m") {
  const [app, fallback] = await Promise.all([startBackend("app"), startBackend("fallback")]);
  const router = await startRouter(`
    timeouts: { hello: ${helloTimeout} }
    routes:
      - { host: app.test, to: ${app.address} }
      - { default: true, to: ${fallback.address} }
  `);
  return { router, port: router.port, app, fallback };
}

scenario.serial("a post-quantum hello split at any byte routes the same", async () => {
  const { port, app } = await startWithDefault();
  const hello = buildHello({ name, alpn: ["h2"], size: 2000 });
  const cuts = Array.from({ length: hello.length - 1 }, (_, index) => index + 1);
  while (cuts.length > 0) {
    const answers = cuts.splice(0, 100).map((cut) => ask(port, hello.subarray(0, cut), hello.subarray(cut)));
    expect(new Set(await Promise.all(answers))).toEqual(new Set(["app"]));
  }
  expect(app.peers.filter((peer) => peer.received.equals(hello))).toHaveLength(hello.length - 1);
});

scenario(
  "a hello routes when it trickles in byte by byte, or comes in segments from a real client",
  async () => {
    const { port } = await startWithDefault();
    const small = buildHello({ name, recordSize: 40 });
    expect(await ask(port, ...Array.from(small, (byte) => Buffer.of(byte)))).toBe("app");
    const real = await recordHello({ name, alpn: ["h2"] });
    expect(await ask(port, real.subarray(0, 3), real.subarray(3, 200), real.subarray(200))).toBe("app");
  },
);

scenario("a hello that spans records is reassembled, and forwarded as it was sent", async () => {
  const { port, app, fallback } = await startWithDefault();
  for (const recordSize of [1, 2, 3, 4, 5, 39, 512, 1999]) {
    const hello = buildHello({ name, size: 2000, recordSize });
    expect(await ask(port, hello.subarray(0, recordSize + 5), hello.subarray(recordSize + 5))).toBe("app");
    expect((await app.accept()).received).toEqual(hello);
  }
  expect(fallback.peers).toBeEmpty();
});

scenario("an incomplete hello never reaches the default, whether the client stalls or leaves", async () => {
  const { router, port, fallback } = await startWithDefault("1s");
  const hello = buildHello({ name, size: 600, recordSize: 300 });
  const parts = [1, 4, 5, 305, hello.length - 1].map((length) => hello.subarray(0, length));
  const stall = async (part) => {
    expect(await ask(port, part)).toBe(REFUSED);
    await router.nextConnection({ reason: "hello_timeout", backend: null });
  };
  const leave = async (part) => {
    (await connect(port)).end(part);
    await router.nextConnection({ reason: "no_hello", backend: null });
  };
  await Promise.all([...parts.map(stall), ...parts.map(leave)]);
  expect(fallback.peers).toBeEmpty();
});

scenario("a malformed hello is refused and never reaches the default", async () => {
  const { router, port, fallback } = await startWithDefault();
  const patched = (at, byte, hello = buildHello({ name })) => hello.fill(byte, at, at + 1);
  const secondName = { type: 0, data: Buffer.from("\0\x09\0\0\x06b.test") };
  const hellos = {
    "a ServerHello": patched(5, 2),
    "a session id that overruns": patched(43, 255),
    "an alert between its records": patched(25, 21, buildHello({ name, recordSize: 20 })),
    "two names": buildHello({ name, extensions: [secondName] }),
    "a NUL in the name": buildHello({ name: "app.test\0.evil" }),
    "a line break in the name": buildHello({ name: "app.test\nforged" }),
    "a slash in the name": buildHello({ name: "../app.test" }),
    "an overlong name": buildHello({ name: `${"a.".repeat(200)}test` }),
  };
  for (const [fault, hello] of Object.entries(hellos)) {
    expect(await ask(port, hello), fault).toBe(REFUSED);
    expect((await router.nextConnection()).reason, fault).toBe("malformed");
  }
  expect(fallback.peers).toBeEmpty();
});

scenario("hellos of up to 64 KiB route, and a larger one is refused from its first bytes", async () => {
  const { router, port, app, fallback } = await startWithDefault();
  for (const size of [16_384, 16_385, 40_000, 65_536]) {
    const hello = buildHello({ name, size });
    expect(await ask(port, hello)).toBe("app");
    expect((await app.accept()).received.equals(hello)).toBe(true);
  }
  const huge = buildHello({ name, size: 65_560 });
  for (const sent of [huge.subarray(0, 9), huge]) {
    expect(await ask(port, sent)).toBe(REFUSED);
    await router.nextConnection({ reason: "oversized" });
  }
  expect(fallback.peers).toBeEmpty();
});

scenario("early data in the same read as the hello is forwarded unchanged", async () => {
  const { port, app } = await startWithDefault();
  const changeCipherSpec = Buffer.from("140303000101", "hex");
  for (const size of [0, 100, 16_000, 300_000]) {
    const sent = Buffer.concat([buildHello({ name }), changeCipherSpec, randomBytes(size)]);
    const client = await connect(port);
    client.end(sent);
    expect(await readAnswer(client)).toBe("app");
    expect((await (await app.accept()).readToEnd()).equals(sent)).toBe(true);
  }
});

scenario("a hello with ECH or GREASE routes by its outer name", async () => {
  const { port } = await startWithDefault();
  expect(await reach(port, { name, ech: true })).toBe("app");
  expect(await reach(port, { name, grease: true, alpn: ["h2"] })).toBe("app");
  expect(await reach(port, { name: "cover.test", ech: true, grease: true })).toBe("fallback");
});

scenario("the default takes nameless hellos and other protocols", async () => {
  const { router, port } = await startWithDefault();
  expect(await reach(port, {})).toBe("fallback");
  expect(await ask(port, "SSH-2.0-client\r\n")).toBe("fallback");
  expect(await ask(port, "GET / HTTP/1.1\r\nHost: app.test\r\n\r\n")).toBe("fallback");
  expect(await router.nextConnection()).toMatchObject({ name: null, reason: "closed" });
});

scenario("a port or brackets in the server name are left out of the comparison", async () => {
  const [app, literal] = [await startBackend("app"), await startBackend("literal")];
  const { port } = await startRouter(`
    routes:
      - { host: ["app.test", "*.wild.test"], to: ${app.address} }
      - { host: ["2001:db8::1", 192.0.2.1], to: ${literal.address} }
  `);
  for (const name of ["app.test:8443", "App.test.:443", "a.wild.test:1"])
    expect(await reach(port, name)).toBe("app");
  for (const name of ["[2001:db8::1]", "[2001:DB8:0::1]:443", "192.0.2.1:443"])
    expect(await reach(port, name)).toBe("literal");
  for (const name of ["app.test:https", "app.test:1:2", "[app.test"])
    expect(await reach(port, name)).toBe(REFUSED);
});
