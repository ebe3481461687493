import { expect } from "bun:test";
import { startBackend } from "../support/backends.ts";
import { ask, readAnswer } from "../support/clients.ts";
import { connect, isListening } from "../support/peer.ts";
import { freePorts } from "../support/ports.ts";
import { isLinux } from "../support/proc.ts";
import { ConfigFile, Router, startRouter } from "../support/router.ts";
import { scenario } from "../support/scenario.ts";

const ranging = (first, last, to) => `
  listeners: { games: { listen: "127.0.0.1:${first}-${last}", protocol: tcp } }
  routes: [{ listeners: games, to: "${to}" }]
`;

scenario.if(isLinux)("a backend without a port is dialled on the one that the client used", async () => {
  const first = await freePorts(3);
  const ports = [first, first + 1, first + 2];
  for (const port of ports) await startBackend(`at ${port}`, { host: "127.0.0.2", port });
  const router = await startRouter(ranging(first, first + 2, "127.0.0.2"));
  for (const port of ports) {
    expect(await ask(port, "x")).toBe(`at ${port}`);
    await router.nextConnection({ listener: "games", backend: `127.0.0.2:${port}` });
  }

  const status = JSON.parse((await router.file.cli("status", "--json")).stdout);
  expect(status.listeners).toMatchObject([{ name: "games", address: `127.0.0.1:${first}-${first + 2}` }]);
  const explained = JSON.parse((await router.file.cli("explain", "", "--json")).stdout);
  expect(explained.backends).toEqual([`127.0.0.2:${first}-${first + 2}`]);
});

scenario("a range that moves keeps the ports that stay, and their connections", async () => {
  const first = await freePorts(3);
  const backend = await startBackend("one");
  const router = await startRouter(ranging(first, first + 1, backend.address));
  const client = await connect(first);
  expect(await ask(first + 1, "x")).toBe("one");

  expect(await router.reload(ranging(first + 1, first + 2, backend.address))).toBe("reloaded");
  expect([await ask(first + 1, "x"), await ask(first + 2, "x")]).toEqual(["one", "one"]);
  expect(await isListening(first)).toBe(false);
  await client.write("x");
  expect(await readAnswer(client)).toBe("one");
});

scenario("a range with a port that is taken binds none, and names that port", async () => {
  const first = await freePorts(3);
  const rival = await startBackend("rival", { port: first + 1 });
  const router = new Router(await ConfigFile.create(ranging(first, first + 2, "127.0.0.2:1")));
  expect(await router.exited()).toBe(1);
  expect(router.stderr).toContain(`cannot bind ${rival.address}`);
});
