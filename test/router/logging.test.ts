import { expect } from "bun:test";
import { closeSync, constants, openSync, readSync } from "node:fs";
import { join } from "node:path";
import { startBackend } from "../support/backends.ts";
import { hold, REFUSED, reach } from "../support/clients.ts";
import { buildHello } from "../support/hello.ts";
import { connect, isListening } from "../support/peer.ts";
import { run, SNI_EDGE } from "../support/program.ts";
import { ConfigFile, Router, startRouter } from "../support/router.ts";
import { defer, scenario } from "../support/scenario.ts";
import { until } from "../support/until.ts";

const routeTo = ({ address }) => `routes: [{ name: site, host: [app.test, "*.app.test"], to: ${address} }]`;

scenario("a JSON line holds everything about its connection", async () => {
  const backend = await startBackend("app");
  const router = await startRouter(routeTo(backend));
  const hello = buildHello({ name: "App.test", alpn: ["h2", "http/1.1"] });
  const client = await connect(router.port);
  const from = client.socket.localPort;
  await client.write(hello);
  await client.readLine();
  client.end("more");
  expect(await router.nextConnection()).toEqual({
    time: expect.stringMatching(/^\d{4}-\d\d-\d\dT[\d:.]+Z$/),
    type: "connection",
    listener: "https",
    client: `127.0.0.1:${from}`,
    name: "app.test",
    alpn: ["h2", "http/1.1"],
    route: "site",
    backend: backend.address,
    bytes_up: hello.length + "more".length,
    bytes_down: "app\n".length,
    duration_ms: expect.any(Number),
    reason: "closed",
  });
});

scenario("text is the default format, and a stranger's name cannot forge a line or a colour", async () => {
  const backend = await startBackend("app");
  const router = await startRouter(`log: {}\n${routeTo(backend)}`);
  await reach(router.port, "app.test");
  const hostile = 'x\n2030-01-01 connection client=192.0.2.1:1 "\x1b[31m\u009b\u202e';
  expect(await reach(router.port, { name: hostile, alpn: [hostile] })).toBe(REFUSED);
  await reach(router.port, { name: "unknown.test", alpn: [hostile] });
  await router.stop();
  const lines = router.stdout.split("\n").filter((line) => /^\S+ connection /.test(line));
  expect(lines).toHaveLength(3);
  for (const line of lines) expect(line).toMatch(/^\S+ connection listener=https client=127\.0\.0\.1:\d+ /);
  expect(router.stdout).toMatch(
    new RegExp(
      `name=app.test route=site backend=${backend.address} up=\\d+ down=4 duration=[\\d.]+s reason=closed`,
    ),
  );
  expect(router.stdout).toContain("reason=malformed");
  expect(router.stdout.replaceAll("\n", "")).not.toMatch(/[\p{Cc}\p{Cf}]/u);
});

scenario("with the access log off, only events are written", async () => {
  const router = await startRouter(
    `log: { access: false, format: json }\n${routeTo(await startBackend("app"))}`,
  );
  expect(await reach(router.port, "app.test")).toBe("app");
  await router.stop();
  expect(router.connections).toBeEmpty();
  expect(router.events.at(-1).message).toStartWith("stopped");
});

/** The router's stdout is a pipe whose other end the test holds. */
async function startIntoPipe() {
  const file = await ConfigFile.create(routeTo(await startBackend("app")));
  await run(["mkfifo", "out"], { cwd: file.dir });
  const reader = openSync(join(file.dir, "out"), constants.O_RDONLY | constants.O_NONBLOCK);
  const router = new Router(file, { command: ["sh", "-c", 'exec "$@" >out', "sh", ...SNI_EDGE] });
  await until("the listener", () => isListening(router.port));
  return { router, reader };
}

async function fillPipe(router) {
  const name = `${`${"a".repeat(60)}.`.repeat(3)}app.test`;
  for (let batch = 0; batch < 12; batch++) {
    const answers = await Promise.all(Array.from({ length: 50 }, () => reach(router.port, name)));
    expect(new Set(answers)).toEqual(new Set(["app"]));
  }
}

scenario(
  "a blocked stdout stalls neither traffic nor reloads, and the log resumes with the reader",
  async () => {
    const { router, reader } = await startIntoPipe();
    defer(() => closeSync(reader));
    await fillPipe(router);
    router.file.save(routeTo(await startBackend("new")));
    await until("the new route", async () => (await reach(router.port, "app.test")) === "new");

    let log = "";
    const buffer = Buffer.alloc(1 << 16);
    await until("the log to resume", () => {
      try {
        log += buffer.toString("utf8", 0, readSync(reader, buffer));
      } catch (error) {
        if (error.code !== "EAGAIN") throw error;
      }
      return log.includes('"name":"app.test"');
    });
    for (const line of log.split("\n").slice(0, -1)) expect(JSON.parse(line)).toHaveProperty("type");
  },
);

scenario("a blocked stdout does not keep the router from stopping", async () => {
  const { router, reader } = await startIntoPipe();
  defer(() => closeSync(reader));
  await fillPipe(router);
  expect(await router.stop()).toBe(0);
});

scenario("a closed stdout does not end the router", async () => {
  const { router, reader } = await startIntoPipe();
  closeSync(reader);
  await reach(router.port, "app.test");
  router.file.save(routeTo(await startBackend("new")));
  await until("the new route", async () => (await reach(router.port, "app.test")) === "new");
  const { client } = await hold(router.port, "app.test");
  client.end();
  expect(await router.stop()).toBe(0);
});
