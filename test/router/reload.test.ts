import { expect } from "bun:test";
import { randomBytes } from "node:crypto";
import { mkdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { startBackend, startEchoBackend } from "../support/backends.ts";
import { hold, REFUSED, reach } from "../support/clients.ts";
import { buildHello } from "../support/hello.ts";
import { connect, isListening } from "../support/peer.ts";
import { freePort } from "../support/ports.ts";
import { onLinuxEngine } from "../support/proc.ts";
import { ConfigFile, Router, startRouter } from "../support/router.ts";
import { scenario } from "../support/scenario.ts";
import { until } from "../support/until.ts";

const routeTo = ({ address }) => `routes: [{ host: app.test, to: ${address} }]`;

async function expectToFollow(router, name) {
  await until(`the route to lead to ${name}`, async () => (await reach(router.port, "app.test")) === name);
  expect((await router.nextEvent("reloaded")).level).toBe("info");
}

scenario.serial("a transfer survives 100 reloads, and no new connection is lost meanwhile", async () => {
  const [echo, even, odd] = [await startEchoBackend(), await startBackend("even"), await startBackend("odd")];
  const yaml = (backend, host) => `
    workers: 2
    routes:
      - { host: ${host}, to: ${echo.address} }
      - { host: app.test, to: ${backend.address} }
  `;
  const router = await startRouter(yaml(odd, "echo.test"));
  const sent = [buildHello({ name: "echo.test" })];
  const client = await connect(router.port);
  await client.write(sent[0]);
  await client.read(sent[0].length);
  for (let round = 0; round < 100; round++) {
    sent.push(randomBytes(100_000));
    const [outcome, meanwhile] = await Promise.all([
      router.reload(yaml(round % 2 ? odd : even, `n${round}.test`)),
      reach(router.port, "app.test"),
      client.write(sent.at(-1)),
    ]);
    expect(outcome).toBe("reloaded");
    expect(meanwhile).toBeOneOf(["even", "odd"]);
  }
  client.end();
  await client.readToEnd();
  expect(client.received.equals(Buffer.concat(sent))).toBe(true);
  expect(await router.nextConnection({ name: "echo.test" })).toMatchObject({
    backend: echo.address,
    bytes_down: client.received.length,
    reason: "closed",
  });
});

scenario(
  "a change is live in every worker once the reload is logged, even for a hello under way",
  async () => {
    const [old, fresh] = [await startBackend("old"), await startBackend("new")];
    const router = await startRouter(`workers: 3\n${routeTo(old)}`);
    const hello = buildHello({ name: "app.test" });
    const slow = await connect(router.port);
    await slow.writePieces(hello.subarray(0, 20));
    await router.reload(`workers: 3\n${routeTo(fresh)}`);
    const answers = await Promise.all(Array.from({ length: 20 }, () => reach(router.port, "app.test")));
    expect(new Set(answers)).toEqual(new Set(["new"]));
    await slow.write(hello.subarray(20));
    expect(await slow.readLine()).toBeOneOf(["old", "new"]);
  },
);

scenario(
  "the file is followed when it is renamed over, written in place, or removed and made anew",
  async () => {
    const router = await startRouter(routeTo(await startBackend("first")));
    const { file } = router;
    for (const name of ["renamed", "renamed again"]) {
      file.save(routeTo(await startBackend(name)));
      await expectToFollow(router, name);
    }
    writeFileSync(file.path, file.complete(routeTo(await startBackend("in place"))));
    await expectToFollow(router, "in place");
    rmSync(file.path);
    expect(await router.reload()).toBe("reload failed");
    writeFileSync(file.path, file.complete(routeTo(await startBackend("anew"))));
    await expectToFollow(router, "anew");
  },
);

scenario("the file is followed through symlink swaps, as in a Kubernetes ConfigMap", async () => {
  const file = await ConfigFile.create("routes: []");
  const link = (target, name) => {
    symlinkSync(target, join(file.dir, "link.new"));
    renameSync(join(file.dir, "link.new"), join(file.dir, name));
  };
  const write = async (folder, name) =>
    writeFileSync(join(file.dir, folder, "config.yaml"), file.complete(routeTo(await startBackend(name))));
  const publish = async (version) => {
    mkdirSync(join(file.dir, version));
    await write(version, version);
    link(version, "..data");
  };
  await publish("v1");
  link("..data/config.yaml", "sni-edge.yaml");
  const router = await new Router(file).ready();
  for (const version of ["v2", "v3"]) {
    await publish(version);
    await expectToFollow(router, version);
  }
  await write("v3", "edited target");
  await expectToFollow(router, "edited target");
  link("v1/config.yaml", "sni-edge.yaml");
  await expectToFollow(router, "v1");
});

scenario("a bad, empty or half-written file is reported, and the old routes keep serving", async () => {
  const backend = await startBackend("app");
  const router = await startRouter(routeTo(backend));
  const { file } = router;
  const head = file.complete("");
  for (const [fault, text] of Object.entries({
    "bad port": file.complete("routes:\n  - host: app.test\n    to: 127.0.0.1:70000"),
    "unknown key": file.complete(`rotues: [{ host: app.test, to: ${backend.address} }]`),
    empty: "",
    "only a comment": "# My routes\n",
    "cut in a list": `${head}routes: [{ host: app.te`,
    "cut in a route": `${head}routes:\n  - host: app.test\n`,
    "cut before the first route": `${head}routes:\n`,
    "zero bytes": "\0".repeat(200),
  })) {
    writeFileSync(file.path, text);
    expect(await router.reload(), fault).toBe("reload failed");
    expect(await reach(router.port, "app.test"), fault).toBe("app");
  }
  expect(router.stdout).toMatch(/sni-edge\.yaml:3:\d+.*70000/);
  file.save(routeTo(await startBackend("mended")));
  await expectToFollow(router, "mended");
});

scenario("listeners are added, moved and removed without dropping their connections", async () => {
  const backend = await startBackend("app");
  const [first, second] = [await freePort(), await freePort()];
  const yaml = (listeners) => `listeners: { ${listeners} }\n${routeTo(backend)}`;
  const one = `one: { listen: 127.0.0.1:${first} }`;
  const two = `two: { listen: 127.0.0.1:${second} }`;
  const router = await startRouter(yaml(one));
  const { client } = await hold(first, "app.test");
  const server = await backend.accept();

  for (const listeners of [
    `${one}, ${two}`,
    ...(onLinuxEngine ? [`one: { listen: ${first} }, ${two}`] : []),
    `${one}, ${two}`,
    `renamed: { listen: 127.0.0.1:${second} }, two: { listen: 127.0.0.1:${first} }`,
  ]) {
    expect(await router.reload(yaml(listeners)), listeners).toBe("reloaded");
    expect([await reach(first, "app.test"), await reach(second, "app.test")]).toEqual(["app", "app"]);
  }
  await router.nextConnection({ listener: "renamed" });
  expect(await router.reload(yaml(two))).toBe("reloaded");
  await until("the removed listener to close", async () => !(await isListening(first)));
  await server.write("still here\n");
  expect(await client.readLine()).toBe("still here");
});

scenario("a reload that cannot bind one listener changes nothing", async () => {
  const backend = await startBackend("app");
  const [kept, added] = [await freePort(), await freePort()];
  const router = await startRouter(`listeners: { one: { listen: 127.0.0.1:${kept} } }\n${routeTo(backend)}`);
  const outcome = await router.reload(`
    listeners:
      one: { listen: ${kept} }
      added: { listen: 127.0.0.1:${added} }
      taken: { listen: ${backend.address} }
    routes: [{ host: new.test, to: 127.0.0.1:${await freePort()} }]
  `);
  expect(outcome).toBe("reload failed");
  expect(router.stdout).toContain("in use");
  expect([await reach(kept, "app.test"), await reach(kept, "new.test")]).toEqual(["app", REFUSED]);
  expect(await isListening(added)).toBe(false);
});
