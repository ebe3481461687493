// Each request of an HTTP connection goes where its own Host leads, and no valid stream is lost on the way.
import { expect } from "bun:test";
import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { startHttpBackend, startManualBackend } from "../support/backends.ts";
import { connect } from "../support/peer.ts";
import { freePort } from "../support/ports.ts";
import { onLinuxEngine } from "../support/proc.ts";
import { startRouter } from "../support/router.ts";
import { scenario } from "../support/scenario.ts";

const get = (host, ...fields) => `${["GET / HTTP/1.1", `Host: ${host}`, ...fields].join("\r\n")}\r\n\r\n`;
const UPGRADE = ["Connection: Upgrade", "Upgrade: websocket"];
const OK = "HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok";

const MANY_CHUNKS = Array.from({ length: 400 }, (_, index) => 1 + ((index * 7919) % 30_000))
  .map((size) => `${size.toString(16)}\r\n${"0\r\n\r\n".repeat(size).slice(0, size)}\r\n`)
  .join("");

async function start(routeKeys = "", more = "") {
  const [a, b, manual] = [
    await startHttpBackend("a"),
    await startHttpBackend("b"),
    await startManualBackend(),
  ];
  const port = await freePort();
  const route = (match, { address }, keys = "") =>
    `{ ${match}, listeners: web, to: ${address}, health: false, ${keys}${routeKeys} }`;
  const router = await startRouter(`
    listeners: { web: { listen: "127.0.0.1:${port}", protocol: http } }
    ${more}
    routes:
      - ${route("host: [a.test, www.a.test]", a)}
      - ${route("host: b.test", b)}
      - ${route("host: lan.test", a, "allow: 10.0.0.0/8, ")}
      - ${route("host: manual.test", manual)}
      - ${route("default: nameless", manual)}
  `);
  /** Sends the pieces, and gives both ends once the manual backend has the first head. */
  const open = async (...pieces) => {
    const client = await connect(port);
    await client.writePieces(...pieces);
    const server = await manual.accept();
    while ((await server.readLine()) !== "");
    return { client, server };
  };
  return { router, port, a, open };
}

/** The status and the body of a response that has a Content-Length. */
async function readResponse(client) {
  const status = (await client.readLine()).split(" ")[1];
  let length = 0;
  for (let line = await client.readLine(); line !== ""; line = await client.readLine())
    length = Number(/^content-length: (\d+)/i.exec(line)?.[1] ?? length);
  return `${status} ${await client.read(length)}`.trim();
}

for (const keys of ["", "forwarded_for: true"]) {
  const kind = keys || "a plain route";

  scenario(`with ${kind}, requests that share a connection are routed, and refused, one by one`, async () => {
    const { router, port, a } = await start(keys, "limits: { connections_per_client: 1 }");
    const hosts = ["a.test", "WWW.a.test:80", "b.test", "a.test", "lan.test"];
    const answers = ["200 a", "200 a", "200 b", "200 a", "403 403 Forbidden"];
    for (const pipelined of [false, true]) {
      const client = await connect(port);
      if (pipelined) client.end(hosts.map((host) => get(host)).join(""));
      for (const [index, host] of hosts.entries()) {
        if (!pipelined) await client.writePieces(get(host).slice(0, 22), get(host).slice(22));
        expect(await readResponse(client)).toBe(answers[index]);
      }
      const lines = [];
      for (const _ of answers.slice(1)) lines.push(await router.nextConnection());
      expect(lines.map(({ name, reason }) => `${name} ${reason}`)).toEqual([
        "a.test closed",
        "b.test closed",
        "a.test closed",
        "lan.test denied",
      ]);
      expect(lines[1].bytes_up).toBe(get("b.test").length);
    }
    expect(a.requests.map(({ host }) => host)).not.toContain("lan.test");
  });

  scenario(`with ${kind}, another Host waits for large bodies and responses to pass whole`, async () => {
    const { open } = await start(keys);
    const body = Buffer.concat([randomBytes(3_000_000), Buffer.from(get("lan.test"))]);
    const chunked = Buffer.concat(
      [`${body.length.toString(16)};a="b;\\""\r\n`, body, "\r\n0\r\nDigest: x\r\n\r\n"].map((part) =>
        Buffer.from(part),
      ),
    );
    for (const [field, framed] of [
      [`Content-Length: ${body.length}`, body],
      ["Transfer-Encoding: chunked", chunked],
      ["Transfer-Encoding: chunked", Buffer.from(`${MANY_CHUNKS}0\r\n\r\n`)],
    ]) {
      const { client, server } = await open(get("manual.test", field), framed, get("b.test"));
      expect((await server.read(framed.length)).equals(framed)).toBe(true);
      const response = Buffer.concat([
        Buffer.from(`HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 200 OK\r\n${field}\r\n\r\n`),
        framed,
      ]);
      await server.writePieces(response.subarray(0, -1), response.subarray(-1));
      expect((await client.read(response.length)).equals(response)).toBe(true);
      expect(await readResponse(client)).toBe("200 b");
      expect(await server.readToEnd()).toHaveLength(0);
    }
  });

  scenario(`with ${kind}, a tunnel carries anything once the backend has agreed to it`, async () => {
    const { open } = await start(keys);
    const data = Buffer.concat([Buffer.from(get("lan.test")), randomBytes(200_000)]);
    for (const [request, reply] of [
      [
        get("manual.test", ...UPGRADE),
        "HTTP/1.1 103 Early Hints\r\n\r\nHTTP/1.1 101 Switching Protocols\r\n\r\n",
      ],
      [
        "CONNECT manual.test:443 HTTP/1.1\r\nHost: manual.test:443\r\n\r\n",
        "HTTP/1.0 200 Connection established\n\n",
      ],
    ]) {
      const { client, server } = await open(get("manual.test"));
      await server.write(OK);
      client.end(Buffer.concat([Buffer.from(request), data]));
      while ((await server.readLine()) !== "");
      await server.writePieces(reply.slice(0, 10), reply.slice(10));
      expect((await server.readToEnd()).equals(data)).toBe(true);
      server.end("bye");
      expect(String(await client.readToEnd())).toBe(`${OK}${reply}bye`);
    }
  });
}

scenario("a tunnel that the backend has not agreed to hides no request", async () => {
  const { open } = await start();
  for (const request of [
    get("manual.test", ...UPGRADE),
    get("manual.test", "Upgrade: h2c"),
    "CONNECT manual.test:443 HTTP/1.1\r\nHost: manual.test\r\n\r\n",
  ]) {
    const { client, server } = await open(request + get("lan.test"));
    await server.write(OK);
    expect([await readResponse(client), await readResponse(client)]).toEqual(["200 ok", "403 403 Forbidden"]);
    expect(await server.readToEnd()).toHaveLength(0);
    expect(String(server.received)).not.toContain("h2c");
  }
});

scenario(
  "where the end of the responses cannot be seen, the connection closes before another Host",
  async () => {
    const { open } = await start();
    for (const reply of [
      "not HTTP\n",
      "HTTP/1.1 200 OK\r\n\r\nuntil the end",
      "HTTP/1.0 200 OK\r\nContent-Length: 0\r\n\r\n",
    ]) {
      const { client, server } = await open(get("manual.test"));
      await server.write(reply);
      await client.read(reply.length);
      client.end(get("b.test"));
      expect(await server.readToEnd()).toHaveLength(0);
      server.end("!");
      expect(String(await client.readToEnd())).toBe("!");
    }
  },
);

scenario("a later request that is malformed or too large is answered as a first one would be", async () => {
  const { router, port } = await start();
  for (const [request, status, reason] of [
    [get("a.test", "Content-Length: 1", "Transfer-Encoding: chunked"), "400", "malformed"],
    [get("a.test", "Host: lan.test"), "400", "malformed"],
    [get("a.test", `Cookie: ${"c".repeat(70_000)}`), "431", "oversized"],
  ]) {
    const client = await connect(port);
    await client.write(get("a.test"));
    await readResponse(client);
    await client.write(request);
    expect(await readResponse(client)).toStartWith(status);
    await router.nextConnection({ reason });
  }
});

scenario(
  "a client that is silent until it gets the default route cannot then ask that backend for another",
  async () => {
    const { port } = await start("", "timeouts: { hello: 200ms }");
    const client = await connect(port);
    await sleep(1000);
    await client.write(get("lan.test"));
    expect(await readResponse(client)).toStartWith("403");
  },
);

scenario.if(onLinuxEngine)(
  "an upgrade of the router loses the place in neither requests nor responses",
  async () => {
    const { router, open } = await start();
    const { client, server } = await open(get("manual.test") + get("b.test") + get("lan.test").slice(0, 20));
    await server.write(OK.slice(0, -1));
    expect((await router.file.cli("upgrade")).status).toBe(0);
    await server.write(OK.slice(-1));
    await client.write(get("lan.test").slice(20));
    for (const answer of ["200 ok", "200 b", "403"]) expect(await readResponse(client)).toStartWith(answer);
  },
);
