import { expect } from "bun:test";
import { startBackend, startServer } from "../support/backends.ts";
import { ask, httpRequest, REFUSED, reach } from "../support/clients.ts";
import { buildHello } from "../support/hello.ts";
import { freePort } from "../support/ports.ts";
import { ConfigFile, startRouter } from "../support/router.ts";
import { scenario } from "../support/scenario.ts";

const BANNER = "SSH-2.0-OpenSSH_9.2\r\n";
const startSshd = () => startServer((socket) => socket.end("ssh\n").resume());

scenario(
  "not_tls takes other protocols and silent clients before any other default, and no hello",
  async () => {
    const [ssh, nameless, other] = [
      await startSshd(),
      await startBackend("nameless"),
      await startBackend("other"),
    ];
    const router = await startRouter(`
    timeouts: { hello: 2s }
    routes:
      - { default: true, to: ${other.address} }
      - { default: nameless, to: ${nameless.address} }
      - { default: not_tls, to: ${ssh.address} }
  `);
    const { port } = router;
    expect(await Promise.all([ask(port, BANNER), ask(port, httpRequest("a.test")), ask(port)])).toEqual([
      "ssh",
      "ssh",
      "ssh",
    ]);
    expect([await reach(port, {}), await reach(port, "a.test")]).toEqual(["nameless", "other"]);
    expect(router.events.filter(({ level }) => level === "warning")).toEqual([]);
  },
);

scenario("alone, it leaves every hello refused, a broken one too", async () => {
  const [ssh, port, web] = [await startSshd(), await freePort(), await freePort()];
  await startRouter(`
    listeners:
      https: { listen: "127.0.0.1:${port}", route_unreadable: true }
      web: { listen: "127.0.0.1:${web}", protocol: http }
    routes: [{ default: not-tls, to: ${ssh.address}, listeners: [https, web] }]
  `);
  const broken = Buffer.from("160301000402000000", "hex");
  for (const bytes of [buildHello({}), buildHello({ name: "a.test" }), broken])
    expect(await ask(port, bytes)).toBe(REFUSED);
  expect([await ask(port, BANNER), await ask(web, BANNER)]).toEqual(["ssh", "ssh"]);
  expect(await ask(web, buildHello({}))).toStartWith("HTTP/1.1 400");
});

scenario("the route commands tell it from the ordinary default", async () => {
  const file = await ConfigFile.create("routes:\n  - { default: not_tls, to: 22 }");
  for (const command of ["add default 1", "set default 2", "set not_tls 3"])
    expect((await file.cli("route", ...command.split(" "))).status).toBe(0);
  expect(JSON.parse((await file.cli("route", "ls", "--json")).stdout)).toMatchObject([
    { default: "not_tls", to: ["127.0.0.1:3"] },
    { default: true, to: ["127.0.0.1:2"] },
  ]);
});
