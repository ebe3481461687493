import { expect } from "bun:test";
import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { startEchoBackend, startManualBackend, startServer } from "../support/backends.ts";
import { ask, REFUSED } from "../support/clients.ts";
import { buildHello } from "../support/hello.ts";
import { connect } from "../support/peer.ts";
import { freePort } from "../support/ports.ts";
import { hasKeepalive, isLinux } from "../support/proc.ts";
import { startRouter } from "../support/router.ts";
import { makeTempDir, scenario } from "../support/scenario.ts";
import { until } from "../support/until.ts";

const hello = buildHello({ name: "app.test" });

async function startRelay(timeouts = "{}") {
  const backend = await startManualBackend();
  const router = await startRouter(`
    timeouts: ${timeouts}
    routes: [{ host: app.test, to: ${backend.address} }]
  `);
  const open = async () => {
    const client = await connect(router.port);
    await client.write(hello);
    const server = await backend.accept();
    await server.read(hello.length);
    return { client, server };
  };
  return { router, backend, open };
}

for (const [first, second] of [
  ["client", "server"],
  ["server", "client"],
]) {
  scenario(`a reply sent seconds after the ${first}'s FIN arrives whole`, async () => {
    const { router, open } = await startRelay();
    const ends = await open();
    const [request, reply] = [randomBytes(1_000_000), randomBytes(3_000_000)];
    ends[first].end(request);
    expect((await ends[second].readToEnd()).equals(request)).toBe(true);
    await sleep(2000);
    ends[second].end(reply);
    expect((await ends[first].readToEnd()).equals(reply)).toBe(true);
    expect((await router.nextConnection()).reason).toBe("closed");
  });
}

scenario("a reset on either side ends the other, and the log says whose it was", async () => {
  const { router, open } = await startRelay();
  const one = await open();
  one.client.socket.resetAndDestroy();
  await one.server.readToEnd();
  expect((await router.nextConnection()).reason).toBe("client_reset");
  const two = await open();
  two.server.socket.resetAndDestroy();
  await two.client.readToEnd();
  expect((await router.nextConnection()).reason).toBe("backend_reset");
});

scenario.if(isLinux)("both sides have TCP keepalive, so that vanished peers are noticed", async () => {
  const { router, backend, open } = await startRelay();
  const { client, server } = await open();
  const armed = (local, remote) => until("a keepalive timer", () => hasKeepalive(local, remote));
  expect(await armed(router.port, client.socket.localPort)).toBe(true);
  expect(await armed(server.socket.remotePort, backend.port)).toBe(true);
});

scenario("a quiet WebSocket outlives the hello and connect deadlines", async () => {
  const { open } = await startRelay("{ hello: 1s, connect: 1s }");
  const { client, server } = await open();
  await sleep(2500);
  await client.write("ping\n");
  expect(await server.readLine()).toBe("ping");
  await server.write("pong\n");
  expect(await client.readLine()).toBe("pong");
});

scenario("traffic either way resets the idle timer, and silence ends the connection", async () => {
  const { router, open } = await startRelay("{ idle: 2s }");
  const [up, down, halfClosed] = [await open(), await open(), await open()];
  halfClosed.client.end();
  for (let beat = 0; beat < 15; beat++) {
    await Promise.all([up.client.write("."), down.server.write("."), sleep(200)]);
  }
  expect([up.client.ended, down.client.ended]).toEqual([false, false]);
  expect(await up.server.readToEnd()).toHaveLength(15);
  expect(await down.client.readToEnd()).toHaveLength(15);
  for (let count = 0; count < 3; count++) expect((await router.nextConnection()).reason).toBe("idle_timeout");
});

scenario(
  "a server that speaks first is dialled at once on tcp, and after the hello timeout on tls",
  async () => {
    const smtp = await startServer((socket) => socket.write("220 ready\r\n"));
    const [tcp, tls] = [await freePort(), await freePort()];
    const yaml = (timeout) => `
    timeouts: { hello: ${timeout} }
    listeners:
      mail: { listen: 127.0.0.1:${tcp}, protocol: tcp }
      https: { listen: 127.0.0.1:${tls} }
    routes:
      - { listeners: [mail], to: ${smtp.address} }
      - { default: true, to: ${smtp.address} }
  `;
    const router = await startRouter(yaml("10m"));
    expect(await (await connect(tcp)).readLine()).toBe("220 ready");
    await router.reload(yaml("200ms"));
    expect(await (await connect(tls)).readLine()).toBe("220 ready");
  },
);

scenario(
  "without a default, a silent client is refused, and trickling does not extend the deadline",
  async () => {
    const { router } = await startRelay("{ hello: 300ms }");
    const trickler = await connect(router.port);
    const endless = buildHello({ name: "app.test", size: 16_000 });
    let sent = 0;
    await until("the router to hang up", async () => {
      await trickler.write(endless.subarray(sent, ++sent));
      return trickler.ended;
    });
    expect(await ask(router.port)).toBe(REFUSED);
    expect((await router.nextConnection()).reason).toBe("hello_timeout");
    expect((await router.nextConnection()).reason).toBe("hello_timeout");
  },
);

scenario.serial("streams of every size stay apart and intact across several workers", async () => {
  const echo = await startEchoBackend();
  const router = await startRouter(`routes: [{ host: app.test, to: ${echo.address} }]`, {
    args: ["--workers", "3"],
  });
  const sizes = Array.from({ length: 66 }, (_, index) => 2 ** Math.floor(index / 3) + (index % 3) - 1);
  const transfers = sizes.map(async (size) => {
    const sent = Buffer.concat([hello, randomBytes(size)]);
    const client = await connect(router.port);
    client.end(sent);
    expect((await client.readToEnd()).equals(sent), `${size} bytes`).toBe(true);
    await router.nextConnection({ bytes_up: sent.length, bytes_down: sent.length, reason: "closed" });
  });
  await Promise.all(transfers);
});

scenario(
  "after a long one-way stream, its last bytes, a trickle and a reply all arrive without a close",
  async () => {
    const [backend, path] = [await startManualBackend(), join(makeTempDir(), "edge.sock")];
    await startRouter(
      `listeners: { https: { listen: "unix:${path}" } }\nroutes: [{ host: app.test, to: ${backend.address} }]`,
    );
    const client = await connect(path);
    const hello = buildHello({ name: "app.test" });
    await client.write(hello);
    const server = await backend.accept();
    await server.read(hello.length);
    const stream = randomBytes(12_000_001);
    for (const interlude of ["trickle", "reply"]) {
      void server.write(stream);
      expect((await client.read(stream.length)).equals(stream)).toBe(true);
      const [from, to] = interlude === "reply" ? [client, server] : [server, client];
      await from.write(interlude);
      expect(String(await to.read(interlude.length))).toBe(interlude);
    }
    server.end(stream);
    expect((await client.readToEnd()).equals(stream)).toBe(true);
  },
);
