import { expect } from "bun:test";
import { Resolver } from "node:dns/promises";
import { existsSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { startBackend } from "../support/backends.ts";
import { ask, askHttp, hold, httpRequest, REFUSED, reach } from "../support/clients.ts";
import { startDnsServer } from "../support/dns-server.ts";
import { isListening } from "../support/peer.ts";
import { freePort } from "../support/ports.ts";
import { isLinux, statusField } from "../support/proc.ts";
import { cli, run, SNI_EDGE } from "../support/program.ts";
import { defer, makeTempDir, scenario } from "../support/scenario.ts";
import { until } from "../support/until.ts";
import { startReady } from "./support.ts";

const NAMED_SNIPROXY = ["bash", "-c", 'exec -a /usr/sbin/sniproxy "$@"', "-", ...SNI_EDGE];

async function writeConf(top = "") {
  const [one, two, port] = [await startBackend("one"), await startBackend("two"), await freePort()];
  const dir = makeTempDir();
  const path = join(dir, "sniproxy.conf");
  const save = (entry: string) =>
    writeFileSync(
      path,
      `resolver { nameserver 127.0.0.1 }\n${top}\nlisten 127.0.0.1:${port}\ntable {\n${entry}\n}\n`,
    );
  save(`a.test ${one.address}`);
  return { one, two, port, dir, path, save };
}

/** Both sniproxies pass on whatever follows the first request. */
async function expectFirstRequestToRoute(port, host, backend) {
  const requests = httpRequest(host) + httpRequest("other.test");
  await ask(port, requests);
  expect(String(await backend.peers.at(-1).readToEnd())).toBe(requests);
}

scenario("with sniproxy's file, the first request routes an HTTP connection", async () => {
  const http = await freePort();
  const { one, path } = await writeConf(`listen 127.0.0.1:${http} {\nprotocol http\n}`);
  await startReady(["sniproxy", "-f", "-c", path]);
  await expectFirstRequestToRoute(http, "a.test", one);
  expect(await ask(http, "SOURCE /live ICE/1.0\r\nHost: a.test\r\n\r\n")).toBe("one");
});

scenario("named sniproxy, it reloads on HUP, lists connections on USR1 and closes them on TERM", async () => {
  const { two, port, dir, path, save } = await writeConf("pidfile pid");
  const router = await startReady(["-fc", path, "-n", "500"], { cwd: dir }, NAMED_SNIPROXY);
  const { client, backend } = await hold(port, "mya.test.org");
  expect([backend, await reach(port, "A.test")]).toEqual(["one", REFUSED]);
  expect(existsSync(join(dir, "pid"))).toBe(false);

  save(`a.test ${two.address}`);
  router.signal("SIGHUP");
  await until("the reload", () => router.stderr.includes("reloaded"));
  save("a.test 127.0.0.1:70000");
  router.signal("SIGHUP");
  await until("the failed reload", () => router.stderr.includes(`${path}:5: port 70000`));
  expect(await reach(port, "a.test")).toBe("two");

  router.signal("SIGUSR1");
  const dump = await until("the dump", () => /\/tmp\/sniproxy-connections-\w{6}\b/.exec(router.stderr)?.[0]);
  defer(() => rmSync(dump));
  expect(readFileSync(dump, "utf8")).toMatch(
    new RegExp(`^Running connections:\n.*:${client.socket.localPort} `, "s"),
  );

  const edit = await cli(["route", "add", "b.test", two.address, "-c", path]);
  expect([edit.status, edit.stderr]).toEqual([1, expect.stringContaining(`import sniproxy ${path}`)]);
  expect(client.ended).toBe(false);
  expect(await router.stop()).toBe(0);
});

scenario("without -f it daemonises and writes its pidfile, or exits 1 on a bad file", async () => {
  const { port, dir, path, save } = await writeConf("pidfile pid");
  expect((await run([...NAMED_SNIPROXY, "start", "-c", "sniproxy.conf"], { cwd: dir })).status).toBe(0);
  const pid = Number(readFileSync(join(dir, "pid"), "utf8"));
  defer(async () => (await isListening(port)) && process.kill(pid, "SIGKILL"));
  expect(await reach(port, "a.test")).toBe("one");
  if (isLinux) expect(statusField(pid, "Name")).toBe("sniproxy");
  const status = await run([...NAMED_SNIPROXY, "status", "--json", "-c", path]);
  expect(JSON.parse(status.stdout).pid).toBe(pid);
  expect((await cli(["stop", "-c", path])).status).toBe(0);

  save("(?=a) 127.0.0.1:1");
  const failed = await cli(["sniproxy", "-c", path]);
  expect([failed.status, failed.stderr]).toEqual([1, expect.stringContaining(`${path}:5: `)]);
});

if (isLinux)
  scenario(
    "the trial run of an upgrade reads sniproxy's flags, even if only the router has that name",
    async () => {
      const { path } = await writeConf();
      const router = ["bash", "-c", `exec -a sniproxy bash -c '"$@"; exit' - "$@"`, "-"];
      const { stdout } = await run([...router, ...SNI_EDGE, "-f", "-c", path], {
        env: { SNI_EDGE_HANDOVER: "check" },
      });
      expect(JSON.parse(stdout)).toMatchObject({ path, errors: [] });
    },
  );

scenario("the flags of both tools get past the command line", async () => {
  expect((await cli(["sniproxy", "-V"])).stdout).toMatch(/^sniproxy \d[\d.]+\n$/);
  expect((await cli(["sniproxy", "--version"])).stdout).toMatch(/^sniproxy version: \d/);
  expect((await cli(["sniproxy", "-h"])).stdout).toContain("--dns-redirect-rule");
  for (const flag of ["-x", "--nope"]) {
    const { status, stderr } = await cli(["sniproxy", flag]);
    expect([status, stderr]).toEqual([1, expect.stringContaining(flag)]);
  }
});

scenario("run takes sni-router's environment, and its import routes the same", async () => {
  const [one, rest, raw] = [await startBackend("one"), await startBackend("rest"), await startBackend("raw")];
  const [port, http, tcp] = [await freePort(), await freePort(), await freePort()];
  const env = {
    SNI_LISTEN_PORT: `${port}`,
    SNI_HTTP_PORT: `${http}`,
    SNI_DEFAULT: rest.address,
    SNI_ROUTE_1: `*.a.test:${one.address}`,
    SNI_ROUTE_2: `down.test:127.0.0.1:${await freePort()}`,
    TCP_ROUTE_1: `${tcp}:${raw.address}`,
    HTTP_ROUTE_1: `a.test:${one.address}`,
  };
  const survey = async () => {
    const answers = [
      reach(port, "X.a.test"),
      reach(port, "a.test"),
      ask(port, "SSH-2.0-x\r\n"),
      ask(tcp, "x"),
    ];
    expect(await Promise.all(answers)).toEqual(["one", "rest", "rest", "raw"]);
    expect(await ask(http, httpRequest("www.a.test"))).toBe("one");
    expect((await askHttp(http, httpRequest("b.test:81", "/p?q"))).head).toContain("https://b.test:81/p?q");
  };
  const router = await startReady([], { env });
  await survey();
  expect(await reach(port, "down.test")).toBe("");
  expect((await cli(["status"], { env })).stdout).toContain(`pid ${router.pid}`);
  expect((await cli(["explain", "x.a.test"], { env })).stdout).toContain(one.address);
  expect((await cli(["route", "add", "c.test", "1"], { env })).stderr).toContain("import sni-router");
  expect((await cli(["stop", "-c", `sni-router:${port}`])).status).toBe(0);

  const cwd = makeTempDir();
  writeFileSync(join(cwd, "sni-edge.yaml"), (await cli(["import", "sni-router"], { env })).stdout);
  await startReady([], { cwd, env: { SNI_DEFAULT: "the file comes first" } });
  await survey();
});

scenario(
  "ameshkov's flags start DNS, TLS and HTTP, and keep the proxy's password to themselves",
  async () => {
    const [site, upstream] = [await startBackend("site"), await startDnsServer()];
    defer(() => upstream.close());
    upstream.set("other.test", ["192.0.2.7"]);
    const ports = { tls: await freePort(), http: await freePort(), dns: await freePort() };
    const log = join(makeTempDir(), "log");
    const flags =
      `--dns-upstream=${upstream.address} --dns-redirect-ipv4-to=127.0.0.9 --dns-redirect-rule=*.a.test
    --block-rule=127.0.0.2 --forward-rule=127.0.0.3 --forward-proxy=http://u:hunter2@${site.address}`.split(
        /\s+/,
      );
    for (const [name, port] of Object.entries(ports))
      flags.push(`--${name}-address=127.0.0.1`, `--${name}-port=${port}`);
    const router = await startReady(["sniproxy", ...flags]);

    const resolver = new Resolver();
    resolver.setServers([`127.0.0.1:${ports.dns}`]);
    expect(await resolver.resolve4("x.a.test")).toEqual(["127.0.0.9"]);
    expect(await resolver.resolve4("other.test")).toEqual(["192.0.2.7"]);
    expect(await ask(ports.http, httpRequest(site.address))).toBe("site");
    await expectFirstRequestToRoute(ports.http, site.address, site);
    expect(await ask(ports.http, httpRequest(`127.0.0.1:${ports.http}`))).toBe("");
    expect(await reach(ports.tls, "127.0.0.2")).toBe("");
    await reach(ports.tls, "127.0.0.3");
    expect(site.peers.at(-1)?.received.toString()).toStartWith("CONNECT 127.0.0.3:443 ");

    const { stdout } = await cli(["status", "--json", "-c", `ameshkov:127.0.0.1:${ports.tls}`]);
    expect(JSON.parse(stdout).read_only).toContain("import ameshkov -- --dns-upstream");
    expect(await router.stop()).toBe(0);
    expect(stdout + router.stderr).not.toContain("hunter2");
    expect(router.stderr).toContain("reason=loop");

    const logging = run([...SNI_EDGE, "sniproxy", ...flags, "--output", log]);
    await until("the log", () => existsSync(log) && readFileSync(log, "utf8").includes("ready"));
    expect(statSync(log).mode & 0o777).toBe(0o600);
    await cli(["stop", "-c", `ameshkov:127.0.0.1:${ports.tls}`]);
    expect((await logging).status).toBe(0);
  },
);

scenario("import reads a file the same however it was saved, and prints nothing from a bad one", async () => {
  const { path } = await writeConf();
  const text = readFileSync(path, "utf8");
  const clean = await cli(["import", "sniproxy", path]);
  expect(clean.stderr).toContain(`${path}:5: warning: "a.test" also matches mya.test.org`);
  const windows = `\ufeff${text.trimEnd().replaceAll("\n", "\r\n")}`;
  for (const encoding of ["utf8", "utf16le"] as const) {
    writeFileSync(path, windows, encoding);
    expect(await cli(["import", "sniproxy", path])).toMatchObject({ status: 0, stdout: clean.stdout });
  }
  writeFileSync(path, `# café\n${text}`.replace("table {", "error_log { filename /café }\n$&"), "latin1");
  expect((await cli(["import", "sniproxy", path])).stderr).toStartWith(`${path}:5: this value is not UTF-8`);
  writeFileSync(path, `${text}nonsense\n`);
  expect(await cli(["import", "sniproxy", path])).toMatchObject({ status: 1, stdout: "" });
});

scenario.serial("with no file at all, status finds the router that runs another tool's set-up", async () => {
  const { path } = await writeConf();
  await startReady(["sniproxy", "-f", "-c", path]);
  const { stdout, stderr } = await cli(["status"]);
  // If this machine runs another such router, the user is asked to choose.
  expect(stdout || stderr).toContain(stdout ? `file       ${path}` : "These are running");
});
