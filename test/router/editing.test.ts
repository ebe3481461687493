import { expect } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { connectToRouter } from "../../src/control/find-router.ts";
import { startBackend } from "../support/backends.ts";
import { REFUSED, reach } from "../support/clients.ts";
import { isListening } from "../support/peer.ts";
import { freePort } from "../support/ports.ts";
import { cli } from "../support/program.ts";
import { ConfigFile, startRouter } from "../support/router.ts";
import { defer, makeTempDir, scenario } from "../support/scenario.ts";

const read = ({ path }) => readFileSync(path, "utf8");
const list = async (file) => JSON.parse((await file.cli("route", "ls", "--json")).stdout);

async function control({ file }) {
  const client = await connectToRouter({ file: file.path });
  defer(() => client.close());
  return client;
}

scenario("route add, set and rm are live on return, and leave the file as it was", async () => {
  const [one, two] = [await startBackend("one"), await startBackend("two")];
  const { file, port } = await startRouter("routes: [] # none yet");
  const original = read(file);
  expect((await file.cli("route", "add", "app.test", one.address)).stdout).toContain("live");
  expect(await reach(port, "app.test")).toBe("one");
  await file.cli("route", "set", "APP.test.", two.address);
  expect(await reach(port, "app.test")).toBe("two");
  await file.cli("route", "rm", "app.test");
  expect(await reach(port, "app.test")).toBe(REFUSED);
  expect(read(file)).toBe(original);
});

scenario("an edit that the router cannot load is taken back", async () => {
  const taken = await startBackend("taken");
  const { file } = await startRouter("routes: []");
  file.save(`routes: []\nlisteners: { https: "${taken.address}" }`);
  const original = read(file);
  const { status, stderr } = await file.cli("route", "add", "app.test", "9");
  expect(status).toBe(1);
  expect(stderr).toMatch(/taken back.*in use/s);
  expect(read(file)).toBe(original);
});

scenario("the control API edits, binds and undoes, beside the command line", async () => {
  const backend = await startBackend("one");
  const router = await startRouter("routes: []");
  const [first, second] = [await control(router), await control(router)];
  const original = read(router.file);
  const addListener = (listen) => first.call("edit", { op: "add_listener", name: "alt", fields: { listen } });
  await expect(addListener(backend.address)).rejects.toThrow("in use");
  expect(read(router.file)).toBe(original);
  const port = await freePort();
  const { undo } = await addListener(`127.0.0.1:${port}`);
  expect(await isListening(port)).toBe(true);
  await second.call("edit", undo);
  expect(read(router.file)).toBe(original);

  const add = (client, host) =>
    client.call("edit", { op: "add_route", fields: { host, to: backend.address } });
  const command = (host) => router.file.cli("route", "add", host, backend.address);
  await Promise.all([command("a.test"), command("b.test"), add(first, "c.test"), add(second, "d.test")]);
  for (const label of "abcd") expect(await reach(router.port, `${label}.test`)).toBe("one");
});

scenario("without a router or a file, route add makes the file", async () => {
  const cwd = makeTempDir();
  expect((await cli(["route", "ls", "--json"], { cwd })).stdout).toBe("[]\n");
  const flags = ["--balance", "failover", "--proxy-protocol", "v2", "--alpn", "h2,http/1.1"];
  expect((await cli(["route", "add", "*.a.test", "81", "[::1]:82", ...flags], { cwd })).status).toBe(0);
  expect((await cli(["route", "add", "default", "83"], { cwd })).stdout).toContain("No router is running");
  expect(read({ path: join(cwd, "sni-edge.yaml") })).toBe(`routes:
  - host: "*.a.test"
    alpn: [h2, http/1.1]
    to: [81, "[::1]:82"]
    balance: failover
    proxy_protocol: v2
  - default: true
    to: 83
`);
});

scenario("HOST picks one route, or one name of it", async () => {
  const file = await ConfigFile.create(`
    listeners: { https: "127.0.0.1:1", alt: "127.0.0.1:2" }
    routes:
      - { host: [a.test, bücher.test], to: 11, allow: private }
      - { host: a.test, alpn: h2, action: block }
      - { host: c.test, listeners: https, to: 13 }
      - { host: c.test, listeners: alt, to: 14 }
  `);
  expect((await file.cli("route", "rm", "c.test")).stderr).toMatch(/2 routes fit.*--listener alt/s);
  await file.cli("route", "rm", "c.test", "--listener", "alt");
  await file.cli("route", "rm", "Bücher.test");
  await file.cli("route", "set", "a.test", "21");
  await file.cli("route", "set", "a.test", "22", "--alpn", "h2");
  expect(await list(file)).toMatchObject([
    { host: ["a.test"], to: ["127.0.0.1:21"] },
    { alpn: ["h2"], action: "forward", to: ["127.0.0.1:22"] },
    { host: ["c.test"], listeners: ["https"] },
  ]);
  expect(read(file)).toContain("allow: private");
});

scenario("default means a tcp listener's route only if that listener is named", async () => {
  const file = await ConfigFile.create(`
    listeners: { https: "127.0.0.1:1", ssh: { listen: "127.0.0.1:2", protocol: tcp } }
    routes: [{ listeners: ssh, to: 22 }]
  `);
  expect((await file.cli("route", "rm", "default")).status).toBe(1);
  await file.cli("route", "set", "default", "23", "--listener", "ssh");
  expect(await list(file)).toMatchObject([{ name: "ssh", to: ["127.0.0.1:23"] }]);
});

scenario("mistakes are explained, change nothing and show no credentials", async () => {
  const file = await ConfigFile.create(
    "routes: [{ host: app.test, to: 9, via: 'socks5://me:hunter2@127.0.0.1' }]",
  );
  const original = read(file);
  for (const [args, status, message] of [
    [["add", "app.test", "10"], 1, "route set"],
    [["set", "ap.test", "10"], 1, "Did you mean app.test?"],
    [["rm", "other.example"], 1, "no route"],
    [["add", "b.test", "https://me:hunter2@b.lan"], 1, "is a URL"],
    [["add", "b.test", "10", "--listener", "htps"], 1, "Did you mean https?"],
    [["add", "b.test"], 2, "missing required argument"],
    [["ls"], 0, "via socks5://127.0.0.1:1080"],
    [["ls", "--json"], 0, '"via": "socks5://127.0.0.1:1080"'],
  ] as const) {
    const result = await file.cli("route", ...args);
    expect(result.status).toBe(status);
    expect(result.stdout + result.stderr).toContain(message);
    expect(result.stdout + result.stderr).not.toContain("hunter2");
  }
  expect(read(file)).toBe(original);
});
