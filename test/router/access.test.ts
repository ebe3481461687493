import { expect } from "bun:test";
import { startBackend } from "../support/backends.ts";
import { ask, httpRequest, REFUSED, reach } from "../support/clients.ts";
import { buildHello } from "../support/hello.ts";
import { startNames } from "../support/names.ts";
import { freePort } from "../support/ports.ts";
import { onLinuxEngine } from "../support/proc.ts";
import { helloPacket, newId, openUdp } from "../support/quic.ts";
import { startRouter } from "../support/router.ts";
import { scenario } from "../support/scenario.ts";

const hello = buildHello({ name: "app.test" });
const proxyHeader = (ip) => `PROXY TCP4 ${ip} 127.0.0.1 5000 443\r\n`;

/** What a client of each protocol sends first, and the first line that it gets if it is denied. */
const PROTOCOLS = {
  tls: [hello, REFUSED],
  http: [httpRequest("app.test"), "HTTP/1.1 403 Forbidden"],
  tcp: ["hello\n", ""],
  postgres: [hello, expect.not.stringMatching(/^app$/)],
};

/** Rules, and why they deny a client at 127.0.0.1. Only the last lets it in. */
const RULES = [
  ["deny: 127.0.0.0/8", "the client is in deny: 127.0.0.0/8"],
  ["allow: 192.0.2.0/24", "the client is not in allow"],
  ["allow: loopback, deny: 127.0.0.0/24", "the client is in deny: 127.0.0.0/24"],
  ["allow: loopback, deny: 192.0.2.0/24", undefined],
];

/** Starts a listener for each set of keys. Their one route allows everyone, which must not overrule them. */
async function startListeners(keySets, backend) {
  const listeners = [];
  for (const keys of keySets) listeners.push({ name: `l${listeners.length}`, port: await freePort(), keys });
  const router = await startRouter(`
    listeners: { ${listeners.map(({ name, port, keys }) => `${name}: { listen: "127.0.0.1:${port}", ${keys} }`)} }
    routes:
      - { default: true, to: ${backend.address}, allow: 0.0.0.0/0, listeners: [${listeners.map(({ name }) => name)}] }
  `);
  return { router, listeners };
}

for (const [protocol, [opening, refusal]] of Object.entries(PROTOCOLS)) {
  scenario(`a ${protocol} listener's allow and deny judge the client, also behind a proxy`, async () => {
    const backend = await startBackend("app");
    const keySets = [
      ...RULES.map(([rules]) => rules),
      "accept_proxy: loopback, allow: 192.0.2.0/24, deny: 192.0.2.66",
      "accept_proxy: loopback, allow: loopback",
    ];
    const { router, listeners } = await startListeners(
      keySets.map((keys) => `protocol: ${protocol}, ${keys}`),
      backend,
    );
    const [forClients, forProxy] = listeners.slice(RULES.length);
    const cases = [
      ...RULES.map(([, why], index) => [listeners[index], "", why]),
      [forClients, proxyHeader("192.0.2.1"), undefined],
      [forClients, proxyHeader("192.0.2.66"), expect.stringContaining("in deny")],
      [forClients, proxyHeader("198.51.100.1"), "the client is not in allow"],
      [forClients, "PROXY UNKNOWN\r\n", "the client is not in allow"],
      [forProxy, proxyHeader("192.0.2.1"), "the client is not in allow"],
    ];
    for (const [{ name, port, keys }, header, why] of cases) {
      const answer = await ask(port, Buffer.concat([Buffer.from(header), Buffer.from(opening)]));
      expect(answer, `${keys} ${header}`).toEqual(why ? refusal : "app");
      const line = await router.nextConnection({ listener: name });
      if (why) expect(line).toMatchObject({ reason: "denied", detail: why, backend: null });
    }
    expect(backend.peers).toHaveLength(2);
  });
}

scenario.if(onLinuxEngine)("a quic listener's allow and deny judge the client", async () => {
  const backend = await openUdp();
  const keySets = RULES.map(([rules]) => `protocol: quic, ${rules}`);
  const { router, listeners } = await startListeners(keySets, backend);
  for (const [index, [, why]] of RULES.entries()) {
    const { name, port } = listeners[index];
    const packet = helloPacket(newId(), "app.test");
    await (await openUdp()).send(packet, port);
    if (why)
      expect(await router.nextConnection({ listener: name })).toMatchObject({
        reason: "denied",
        detail: why,
      });
    else expect((await backend.next()).bytes).toEqual(packet);
  }
  expect(backend.received).toHaveLength(1);
});

scenario("a client behind a trusted proxy cannot add a second PROXY header for the backend", async () => {
  const backend = await startBackend("app");
  const { router, listeners } = await startListeners(["accept_proxy: loopback"], backend);
  const headers = proxyHeader("192.0.2.1") + proxyHeader("192.0.2.2");
  expect(await ask(listeners[0].port, headers, hello)).toBe(REFUSED);
  expect(await router.nextConnection()).toMatchObject({
    client: "192.0.2.1:5000",
    reason: "bad_proxy_header",
  });
});

scenario("a name that does not resolve is no way past the default route's rules", async () => {
  const [fallback, names] = [await startBackend("fallback"), await startNames({})];
  const yaml = (keys) => `
    routes:
      - { host: gone.test, to: "*", default_if_unresolved: true }
      - { default: true, ${keys} }
    ${names.resolver}
  `;
  const router = await startRouter(yaml("action: block"));
  for (const [keys, admitted] of [
    ["action: block", false],
    ...RULES.map(([rules, why]) => [`to: ${fallback.address}, ${rules}`, !why]),
  ]) {
    expect(await router.reload(yaml(keys))).toBe("reloaded");
    expect(await reach(router.port, "gone.test"), keys).toBe(admitted ? "fallback" : REFUSED);
    const line = await router.nextConnection();
    if (!admitted) expect(line).toMatchObject({ route: "gone.test", reason: "dns_failed" });
  }
  expect(fallback.peers).toHaveLength(1);
});
