// The DNS server on a machine with several addresses. dig ignores a reply from one that it did not ask.
import { expect } from "bun:test";
import { join } from "node:path";
import { Program, run, SNI_EDGE } from "../support/program.ts";
import { startRouter } from "../support/router.ts";
import { makeTempDir } from "../support/scenario.ts";
import { until } from "../support/until.ts";
import { startHosts } from "./namespaces.ts";
import { needs } from "./needs.ts";

const ALL = `redirect: "*", ipv4: 10.0.0.2`;
const withHosts = needs("root", "unshare", "nsenter", "ip", "dig", "dnsmasq", "openssl");

async function dig(host, server, ...flags) {
  const command = ["dig", "-r", `@${server}`, "+tries=1", "+time=10", "a.test", ...flags];
  const { stdout } = await run([...host.inside, ...command]);
  return /\sA\s+([\d.]+)$/m.exec(stdout)?.[1] ?? /status: (\w+)/.exec(stdout)?.[1] ?? stdout;
}

const add = (host, device, ...ips) =>
  host.sh(ips.map((ip) => `ip address add ${ip} dev ${device} ${ip.includes(":") ? "nodad" : ""}`).join(";"));

/** The source of a program that puts TLS before the name server beside it. */
const tlsFront = (port) => `const pem = require("node:fs").readFileSync("${port}.pem");
  require("node:tls").createServer({ key: pem, cert: pem }, (client) =>
    client.on("error", () => {}).pipe(require("node:net").connect(53, "127.0.0.1")).pipe(client)).listen(${port}, "::")`;

/** The edge is fe80::1 to the client and fe80::3 to the server, and each of those is fe80::2. */
async function startLinks() {
  const { edge, client, server } = await startHosts();
  await add(edge, "wan", "fe80::1/64");
  await add(edge, "lan", "fe80::3/64");
  for (const host of [client, server]) await add(host, "eth0", "fe80::2/64");
  return { edge, client, server };
}

for (const engine of ["linux", "portable"]) {
  const startOn = (host, dns, env = {}) =>
    startRouter(`dns: { ${dns} }\nroutes: []`, {
      command: [...host.inside, ...SNI_EDGE],
      env: { SNI_EDGE_ENGINE: engine, ...env },
    });

  withHosts(`${engine}: each address answers for itself, also one that comes later`, async () => {
    const { edge, client } = await startLinks();
    await add(edge, "wan", "10.1.0.7/24", "fd00::1/64", "fd00::7/64", "fe80::7/64");
    await add(client, "eth0", "fd00::2/64");
    await startOn(edge, `listen: 53, ${ALL}`);
    const expectAnswers = async (...servers) => {
      for (const server of servers) expect(await dig(client, server), server).toBe("10.0.0.2");
    };
    await expectAnswers(
      "10.1.0.1",
      "10.1.0.7",
      "10.2.0.1",
      "fd00::1",
      "fd00::7",
      "fe80::1%eth0",
      "fe80::7%eth0",
    );
    expect(await dig(client, "fe80::7%eth0", "-b", "fd00::2")).toBe("10.0.0.2");
    await add(edge, "wan", "10.1.0.8/24", "fd00:0:0:0:8000::8/64");
    await expectAnswers("10.1.0.8");
    await add(edge, "lo", "fd01::9/128");
    await client.sh("ip route add fd01::/16 via fd00::1");
    await expectAnswers("fd01::9", "fd00::8000:0:0:8");
  });

  withHosts(`${engine}: a range with a zone allows only that link's clients`, async () => {
    const { edge, client, server } = await startLinks();
    await startOn(edge, `listen: 53, ${ALL}, allow: "fe80::%lan/64"`);
    for (const transport of ["+notcp", "+tcp"]) {
      expect(await dig(server, "fe80::3%eth0", transport)).toBe("10.0.0.2");
      expect(await dig(client, "fe80::1%eth0", transport)).toBe("REFUSED");
    }
  });

  withHosts(`${engine}: an upstream may be link-local`, async () => {
    const { edge, server } = await startLinks();
    const cwd = makeTempDir();
    const isolated = [
      "--conf-file=/dev/null",
      "--no-resolv",
      "--no-hosts",
      "--pid-file=",
      "--log-facility=-",
    ];
    new Program([
      ...server.inside,
      "dnsmasq",
      "--keep-in-foreground",
      ...isolated,
      "--host-record=a.test,192.0.2.1",
    ]);
    for (const [port, ip] of [
      [853, "fe80::2"],
      [854, "fe80::9"],
    ]) {
      await server.sh(`cd ${cwd}; openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes \
        -subj /CN=${port} -addext subjectAltName=IP:${ip} -keyout key -out cert
        cat cert >>ca.pem; cat key cert >${port}.pem`);
      new Program([...server.inside, process.execPath, "-e", tlsFront(port)], { cwd });
    }
    await until(
      "the servers",
      async () => (await server.sh("ss -Hltn")).match(/:(53|853|854) /g)?.length === 4,
    );
    const via = (upstream) => `listen: 53, upstream: "${upstream}"`;
    const router = await startOn(edge, via("fe80::2%lan"), { NODE_EXTRA_CA_CERTS: join(cwd, "ca.pem") });
    expect(await dig(edge, "127.0.0.1")).toBe("192.0.2.1");
    for (const [upstream, answer] of [
      ["tcp://[fe80::2%lan]", "192.0.2.1"],
      ["tls://[fe80::2%lan]", "192.0.2.1"],
      ["tls://[fe80::2%25lan]:854", "SERVFAIL"],
      ["fe80::2%gone", "SERVFAIL"],
    ]) {
      await router.reload(`dns: { ${via(upstream)} }\nroutes: []`);
      expect(await dig(edge, "127.0.0.1"), upstream).toBe(answer);
    }
  });
}
