import { expect } from "bun:test";
import { Program, run, SNI_EDGE } from "../support/program.ts";
import { startRouter } from "../support/router.ts";
import { until } from "../support/until.ts";
import { startHost } from "./namespaces.ts";
import { needs } from "./needs.ts";

const withHosts = needs("root", "unshare", "nsenter", "ip", "curl", "dnsmasq", "microsocks");

/** On both of its links the edge is fe80::1 and its neighbour fe80::2, so only the zone tells them apart. */
async function startLinks() {
  const edge = await startHost();
  const far = {};
  for (const device of ["br-lan.1", "wan"]) {
    const host = await startHost();
    const up = (name, ip) =>
      `ip link set ${name} addrgenmode none; ip address add ${ip}/64 dev ${name} nodad; ip link set ${name} up`;
    await edge.sh(
      `ip link add ${device} type veth peer name eth0 netns ${host.pid}; ${up(device, "fe80::1")}`,
    );
    await host.sh(up("eth0", "fe80::2"));
    const script = `require("node:http").createServer((_, reply) => reply.end("${device}")).listen(80, "::", () => console.log("up"))`;
    const server = new Program([...host.inside, process.execPath, "-e", script]);
    await until("the backend", () => server.stdout);
    far[device] = host;
  }
  const get = async (host, url, name) =>
    (await run([...host.inside, "curl", "-qsgf", "-m", "10", "-H", `Host: ${name}`, url])).stdout;
  return { edge, lan: far["br-lan.1"], wan: far.wan, get };
}

for (const engine of ["linux", "portable"]) {
  withHosts(
    `on the ${engine} engine, a zone picks the link of a backend, a source, a proxy and a name server`,
    async () => {
      const { edge, lan, wan, get } = await startLinks();
      new Program([...wan.inside, "microsocks", "-i", "::", "-p", "1080"]);
      new Program([
        ...lan.inside,
        "dnsmasq",
        "-d",
        "-C",
        "/dev/null",
        "-R",
        "-h",
        "--address=/nas.test/10.1.0.2",
      ]);
      await edge.sh("ip address add 10.1.0.1/24 dev br-lan.1");
      await lan.sh("ip address add 10.1.0.2/24 dev eth0");
      await until(
        "the servers",
        async () => (await wan.sh("ss -Hlt sport = :1080")) && lan.sh("ss -Hlu sport = :53"),
      );
      const number = (await edge.sh("ip -o link show wan")).split(":")[0];
      const route = (name, keys) => `{ host: ${name}.test, listeners: web, ${keys} }`;
      const router = await startRouter(
        `listeners: { web: { listen: 8080, protocol: http } }
resolver: { nameservers: fe80::2%br-lan.1 }
log: { format: json, level: debug }
routes:
  - ${route("lan", 'to: "[fe80::2%br-lan.1]:80"')}
  - ${route("wan", `to: "[fe80::2%${number}]:80", source: fe80::1%wan`)}
  - ${route("proxied", 'to: 127.0.0.1:80, via: "socks5://[fe80::2%25wan]:1080"')}
  - ${route("named", "to: nas.test:80")}`,
        { command: [...edge.inside, ...SNI_EDGE], env: { SNI_EDGE_ENGINE: engine } },
      );
      const answers = [];
      for (const name of ["lan", "wan", "proxied", "named"])
        answers.push(await get(edge, "http://127.0.0.1:8080/", `${name}.test`));
      expect(answers).toEqual(["br-lan.1", "wan", "wan", "br-lan.1"]);
      await router.nextEvent("backend [fe80::2%br-lan.1]:80 is up");
    },
  );
}

withHosts(
  "a zone picks the link of a listener and of an access rule, and tells a loop from a neighbour",
  async () => {
    const { edge, lan, wan, get } = await startLinks();
    const config = (to) => `
    listeners:
      inside: { listen: "[fe80::1%br-lan.1]:80", protocol: http }
      guarded: { listen: 8080, protocol: http, allow: fe80::%br-lan.1/64 }
    routes: [{ host: app.test, listeners: [inside, guarded], to: "${to}" }]`;
    const router = await startRouter(config("[fe80::2%wan]:80"), { command: [...edge.inside, ...SNI_EDGE] });
    for (const port of [80, 8080]) {
      const url = `http://[fe80::1%25eth0]:${port}/`;
      expect([await get(lan, url, "app.test"), await get(wan, url, "app.test")]).toEqual(["wan", ""]);
    }
    expect(await router.reload(config("[fe80::1%wan]:8080"))).toBe("reload failed");
    await router.nextEvent(/leads back/);
  },
);
