// A VPN whose interface and address come after the router, and go away again.
import { expect } from "bun:test";
import { Program, run, SNI_EDGE } from "../support/program.ts";
import { startRouter } from "../support/router.ts";
import { until } from "../support/until.ts";
import { startHost } from "./namespaces.ts";
import { needs } from "./needs.ts";

const withHost = needs("root", "unshare", "nsenter", "ip", "curl", "dig");
const ADDRESSES = { IPv4: "10.8.0.1", IPv6: "fd00::1", "link-local": "fe80::1%vpn" };

const at = (ip, port) => (ip.includes(":") ? `[${ip}]:${port}` : `${ip}:${port}`);
const program = (source) => [process.execPath, "-e", source];

/** Sends a QUIC packet of an unknown version, and prints "negotiated" if it is answered. */
const askQuic = (
  ip,
  port,
) => `const socket = require("node:dgram").createSocket("${ip.includes(":") ? "udp6" : "udp4"}");
  socket.on("message", () => (console.log("negotiated"), process.exit()));
  socket.send(Buffer.concat([Buffer.from("c01a2a3a4a0000", "hex")], 1200), ${port}, "${ip}");
  setTimeout(process.exit, 10_000)`;

async function start(engine, yaml) {
  const host = await startHost();
  const router = await startRouter(yaml, {
    command: [...host.inside, ...SNI_EDGE],
    env: { SNI_EDGE_ENGINE: engine },
  });
  const output = async (...command) => (await run([...host.inside, ...command])).stdout.trim();
  return {
    host,
    router,
    output,
    /** The status of a request, or 000. */
    get: (address) =>
      output(
        "curl",
        "-qgs",
        "-m10",
        "-o/dev/null",
        "-w%{http_code}",
        `http://${address.replace("%", "%25")}/healthz`,
      ),
    waiting: async () => JSON.parse((await router.file.cli("status", "--json")).stdout).waiting,
    /** Until `ip link set far up`, it has no carrier, and an IPv6 address stays tentative. */
    addVpn: (ip) =>
      host.sh(`ip link add vpn type veth peer name far; ip link set vpn up
        ip address add ${ip.replace("%vpn", "")}/${ip.includes(":") ? 64 : 24} dev vpn`),
  };
}

const oneListener = (address, more = "") =>
  `listeners: { vpn: { listen: "${address}", protocol: http } }\nroutes: []\n${more}`;

for (const engine of ["linux", "portable"]) {
  for (const [kind, ip] of Object.entries(ADDRESSES)) {
    withHost(
      `${engine}: everything on a late ${kind} address is served when it comes, and when it comes back`,
      async () => {
        const hasQuic = engine === "linux";
        const { host, router, output, get, waiting, addVpn } = await start(
          engine,
          `listeners:
  public: { listen: 81, protocol: http }
  web: { listen: "${at(ip, 80)}", protocol: http }
  range: { listen: "${at(ip, "7000-7002")}", protocol: tcp }
  ${hasQuic ? `h3: { listen: "${at(ip, 443)}", protocol: quic }` : ""}
stats: { listen: "${at(ip, 8404)}" }
dns: { listen: "${at(ip, 53)}", redirect: a.test, ipv4: 10.0.0.2 }
routes:
  - { listeners: range, to: 127.0.0.1:9000, health: false }
  - { listeners: [public, web], default: true, action: block }`,
        );
        const backend = new Program([
          ...host.inside,
          ...program(`Bun.serve({ port: 9000, fetch: () => new Response() }); console.log("up")`),
        ]);
        await until("the backend", () => backend.stdout);
        const late = ["web", "range", ...(hasQuic ? ["h3"] : []), "stats", "dns"];
        const names = async () => (await waiting()).map(({ name }) => name);
        expect(await get("127.0.0.1:81")).toBe("403");
        expect(await names()).toEqual(late);

        for (let round = 0; round < 2; round++) {
          await addVpn(ip);
          if (ip.includes(":")) {
            expect(await router.reload()).toBe("reloaded");
            expect(await names()).toEqual(late);
          }
          await host.sh("ip link set far up");
          await until("nothing to wait", async () => (await names()).length === 0);
          await until("the listener", async () => (await get(at(ip, 80))) === "403");
          for (const port of [7000, 7002, 8404]) expect(await get(at(ip, port))).toBe("200");
          for (const transport of ["+notcp", "+tcp"])
            expect(await output("dig", "-r", "+short", transport, `@${ip}`, "a.test")).toBe("10.0.0.2");
          if (hasQuic) expect(await output(...program(askQuic(ip, 443)))).toBe("negotiated");
          await host.sh("ip link delete vpn");
          await until("all to wait again", async () => (await names()).length === late.length);
        }
        const said = router.events.filter(({ message }) => message.startsWith("listener web"));
        expect(said.map(({ level }) => level)).toEqual(["warning", "info", "warning", "info", "warning"]);
      },
    );
  }

  withHost(`${engine}: a port that is taken when its address comes holds up nothing else`, async () => {
    const ip = ADDRESSES["link-local"];
    const { host, router, get, waiting, addVpn } = await start(
      engine,
      oneListener(at(ip, 80), `stats: { listen: "${at(ip, 8404)}" }`),
    );
    const rival = new Program([
      ...host.inside,
      ...program(`Bun.serve({ hostname: "::", port: 80, fetch: () => new Response() }); console.log("up")`),
    ]);
    await until("the rival", () => rival.stdout);
    await addVpn(ip);
    await host.sh("ip link set far up");
    expect((await router.nextEvent(/^listener vpn cannot bind .*already in use/)).level).toBe("error");
    expect(await get(at(ip, 8404))).toBe("200");
    expect(await router.reload()).toBe("reloaded");
    if (engine === "linux") expect((await router.file.cli("upgrade")).status).toBe(0);
    await until("the reason", async () => /already in use/.test((await waiting())[0].error));
    await rival.stop();
    await router.nextEvent("listener vpn now serves");
    expect(await get(at(ip, 80))).toBe("404");
  });
}

withHost("a low port is served on an address that comes after root was dropped", async () => {
  const { router, get, addVpn } = await start("linux", oneListener("10.8.0.1:80", "user: nobody"));
  await addVpn("10.8.0.1");
  expect(await get("10.8.0.1:80")).toBe("404");
  await router.nextEvent("listener vpn now serves on 10.8.0.1:80");
});

withHost("an upgrade keeps waiting, and notices an interface that was made again", async () => {
  const ip = ADDRESSES["link-local"];
  const { host, router, get, addVpn } = await start(
    "linux",
    oneListener(at(ip, 80), "stats: { listen: 10.8.0.1:8404 }"),
  );
  for (let round = 0; round < 2; round++) {
    expect((await router.file.cli("upgrade")).status).toBe(0);
    await addVpn(ip);
    await host.sh("ip link set far up; ip address add 10.8.0.1/24 dev vpn");
    expect(await get("10.8.0.1:8404")).toBe("200");
    await router.nextEvent("listener vpn now serves");
    expect(await get(at(ip, 80))).toBe("404");
    await host.sh("ip link delete vpn");
  }
});

withHost("a low link-local port is served on an interface that comes after root was dropped", async () => {
  const ip = ADDRESSES["link-local"];
  const { host, router, get, addVpn } = await start("linux", oneListener(at(ip, 80), "user: nobody"));
  await addVpn(ip);
  await host.sh("ip link set far up");
  await router.nextEvent("listener vpn now serves");
  expect(await get(at(ip, 80))).toBe("404");
});
