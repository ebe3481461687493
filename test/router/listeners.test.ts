import { expect } from "bun:test";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { startBackend } from "../support/backends.ts";
import { hold, reach } from "../support/clients.ts";
import { isListening } from "../support/peer.ts";
import { freePort, hasIpv6 } from "../support/ports.ts";
import { isLinux } from "../support/proc.ts";
import { ConfigFile, Router, startRouter } from "../support/router.ts";
import { makeTempDir, scenario } from "../support/scenario.ts";
import { ENTER, openUi, TAB } from "../support/terminal.ts";
import { until } from "../support/until.ts";

const serving = (listener, backend) => `
  listeners: { https: { ${listener} } }
  routes: [{ host: app.test, to: "${backend.address}" }]
`;

async function failToStart(yaml) {
  const router = new Router(await ConfigFile.create(yaml));
  expect(await router.exited()).toBe(1);
  expect(router.stderr).not.toMatch(/^\s+at /m);
  return router.stderr;
}

scenario.if(hasIpv6)("a bare port takes both families, and ipv6_only or an address takes one", async () => {
  const backend = await startBackend("app", { host: "::1" });
  const ports = {
    both: await freePort(),
    only: await freePort(),
    six: await freePort(),
    four: await freePort(),
  };
  await startRouter(`
    listeners:
      both: { listen: ${ports.both} }
      only: { listen: ${ports.only}, ipv6_only: true }
      six: { listen: "[::1]:${ports.six}" }
      four: { listen: 127.0.0.1:${ports.four} }
    routes: [{ host: app.test, to: "${backend.address}" }]
  `);
  const serves = async (target) => (await isListening(target)) && (await reach(target, "app.test")) === "app";
  const families = {};
  for (const [name, port] of Object.entries(ports)) {
    families[name] = [await serves(port), await serves({ host: "::1", port })];
  }
  expect(families).toEqual({
    both: [true, true],
    only: [false, true],
    six: [false, true],
    four: [true, false],
  });
});

scenario(
  "a unix listener reaches a unix backend, and starts again over the socket that a crash left",
  async () => {
    const dir = makeTempDir();
    const backend = await startBackend("app", { path: join(dir, "app.sock") });
    const path = join(dir, "edge.sock");
    const yaml = serving(`listen: "unix:${path}"`, backend);
    const router = await startRouter(yaml);
    expect(await reach(path, "app.test")).toBe("app");
    expect((await router.nextConnection({ name: "app.test" })).backend).toBe(backend.address);

    expect(await failToStart(yaml)).toContain(path);
    expect(await reach(path, "app.test")).toBe("app");
    router.signal("SIGKILL");
    await router.exited();
    await startRouter(yaml);
    expect(await reach(path, "app.test")).toBe("app");
  },
);

scenario("a unix listener never replaces a file that is not a socket", async () => {
  const path = join(makeTempDir(), "notes.txt");
  writeFileSync(path, "precious");
  expect(await failToStart(serving(`listen: "unix:${path}"`, await startBackend("app")))).toContain(path);
  expect(readFileSync(path, "utf8")).toBe("precious");
});

scenario("a second instance on the same port fails and says why, even with several workers", async () => {
  const port = await freePort();
  const yaml = `${serving(`listen: 127.0.0.1:${port}`, await startBackend("app"))}  workers: 2`;
  await startRouter(yaml);
  const complaint = await failToStart(yaml);
  expect(complaint).toContain(String(port));
  expect(complaint).toMatch(/in use/);
  expect(await reach(port, "app.test")).toBe("app");
});

scenario.if(isLinux)("with reuse_port, two instances share a port", async () => {
  const port = await freePort();
  const listener = `listen: 127.0.0.1:${port}, reuse_port: true`;
  await Promise.all(
    ["one", "two"].map(async (name) => startRouter(serving(listener, await startBackend(name)))),
  );
  const seen = new Set();
  await until("both instances to serve", async () => seen.add(await reach(port, "app.test")).size > 1);
  expect(seen).toEqual(new Set(["one", "two"]));
});

scenario.if(isLinux)(
  "a backend without a port gets the listener's, and sees the source address",
  async () => {
    const backend = await startBackend("app", { host: "127.0.0.2" });
    await startRouter(`
    listeners: { https: { listen: 127.0.0.1:${backend.port} } }
    routes: [{ host: app.test, to: 127.0.0.2, source: 127.0.0.9 }]
  `);
    expect((await hold(backend.port, "app.test")).backend).toBe("app");
    expect((await backend.accept()).socket.remoteAddress).toBe("127.0.0.9");
  },
);

scenario(
  "an address that the machine lacks is waited for, and the log, status and the UI say so",
  async () => {
    const [backend, port] = [await startBackend("app"), await freePort()];
    // An address for documentation. Nothing is sent to it.
    const late = `192.0.2.77:${port}`;
    const yaml = serving(`listen: "127.0.0.1:${port}"`, backend);
    const router = await startRouter(`${yaml}  stats: { listen: "192.0.2.78:${port}", password: secret }`);
    expect(await reach(port, "app.test")).toBe("app");
    const ui = await openUi(router.file);
    await ui.see("the statistics page waits for 192.0.2.78");
    await ui.press(`7avpn${TAB}${late}${ENTER}`, /vpn +192\S+ +▲ waiting/);
    expect(await router.reload()).toBe("reloaded");
    const waiting = async () => JSON.parse((await router.file.cli("status", "--json")).stdout).waiting;
    expect(await waiting()).toEqual([
      { kind: "listener", name: "vpn", address: late, error: null },
      { kind: "stats", name: "stats", address: `192.0.2.78:${port}`, error: null },
    ]);
    expect(await router.reload(yaml)).toBe("reloaded");
    expect(await waiting()).toEqual([]);
    expect(router.events.filter(({ level }) => level === "warning").map(({ message }) => message)).toEqual([
      expect.stringContaining("the statistics page waits for"),
      expect.stringContaining(`listener vpn waits for ${late}`),
    ]);
  },
);
