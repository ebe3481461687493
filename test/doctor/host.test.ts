import { expect } from "bun:test";
import { chmodSync } from "node:fs";
import { loadConfig } from "../../src/config/store/load.ts";
import { diagnose } from "../../src/doctor/diagnose.ts";
import { startTlsBackend } from "../support/backends.ts";
import { startDnsServer } from "../support/dns-server.ts";
import { run, SNI_EDGE } from "../support/program.ts";
import { ConfigFile, Router } from "../support/router.ts";
import { defer, scenario } from "../support/scenario.ts";
import { consult } from "./support.ts";

const onLinux = scenario.if(process.platform === "linux");

scenario("a name that points elsewhere is a warning", async () => {
  const dns = await startDnsServer();
  defer(dns.close);
  const records = { here: "127.0.0.1", lan: "10.255.254.253", odd: "203.0.113.9" };
  for (const [name, ip] of Object.entries(records)) dns.set(`${name}.test`, [ip]);
  const behindNat = ["a", "b", "c", "d", "e"].map((name) => `${name}.test`);
  for (const name of behindNat) dns.set(name, ["198.51.100.7"]);
  const { address } = await startTlsBackend("here.test");
  const { all } = await consult(`
    resolver: { nameservers: [${dns.address}] }
    routes:
      - { host: [here.test, lan.test, odd.test, absent.test, ${behindNat}], to: ${address} }
  `);
  const verdict = (name) => all.find(({ check, message }) => check === "dns" && message.startsWith(name));
  expect(verdict("here.test").severity).toBe("ok");
  expect(verdict("lan.test")).toMatchObject({
    severity: "warning",
    message: expect.stringContaining(records.lan),
  });
  expect(verdict("odd.test").severity).toBe("warning");
  expect(verdict("absent.test").message).toContain("does not resolve");
  expect(verdict("a.test").message).toContain("198.51.100.7");
});

scenario("a shadowed route is a fault, and a read-only file a warning", async () => {
  const file = await ConfigFile.create(`
    routes:
      - { name: all, glob: "*", action: block }
      - { name: late, glob: "ads.*", action: drop }
  `);
  chmodSync(file.path, 0o444);
  const { stdout, status } = await file.cli("doctor");
  expect(stdout).toMatch(/warning .*cannot be saved: it is read-only\n +Fix: /);
  expect(stdout).toMatch(/Route late\n +FAULT +never gets ads\.\* .* route all \(line 2\)/);
  expect(status).toBe(1);
});

scenario("an invalid file is a fault", async () => {
  const { problems, status } = await consult("routes: [{ host: a.test, to: 127.0.0.1:70000 }]");
  expect(problems).toMatchObject([{ check: "config", message: expect.stringContaining(":1:") }]);
  expect(status).toBe(1);
});

onLinux("the descriptor limit that counts is the running router's", async () => {
  const file = await ConfigFile.create("limits: { connections: 300 }\nroutes: []");
  const limited = ["sh", "-c", 'ulimit -n 300 && exec "$@"', "sh", ...SNI_EDGE];
  expect((await run([...limited, "doctor", "-c", file.path])).stdout).toMatch(/FAULT +the limit of 300 /);
  expect((await consult(file, [])).summary).toEqual([]);
  const router = await new Router(file, { command: limited }).ready();
  expect((await consult(file, [])).summary).toEqual(["fault descriptor_limit null"]);
  await router.reload("routes: nonsense");
  expect((await consult(file)).problems[0].message).toContain("the file is not live");
});

scenario(
  "an address that the machine lacks is a warning, in the words of the log and of status",
  async () => {
    const file = await ConfigFile.create("listeners: { vpn: 192.0.2.77:9443 }\nroutes: []");
    const { problems, status } = await consult(file);
    expect(problems).toMatchObject([{ severity: "warning", check: "listen_address" }]);
    expect(status).toBe(0);
    const router = await new Router(file).ready();
    expect((await consult(file)).problems).toEqual(problems);
    await router.nextEvent(problems[0].message);
    expect((await file.cli("status")).stdout).toContain(problems[0].message);
  },
);

scenario("checks that there was no time for are counted", async () => {
  const file = await ConfigFile.create("routes: [{ host: a.test, to: 127.0.0.1:1 }]");
  const found = await diagnose(loadConfig(file.path).config, {}, 0);
  expect(found.at(-1)).toMatchObject({ check: "time_limit", message: "time ran out with 2 checks not made" });
});

onLinux("a port that another program has is a warning, unless the listener shares it", async () => {
  const { address } = await startTlsBackend("other.test");
  const listening = (more) => consult(`listeners: { web: { listen: "${address}"${more} } }\nroutes: []`);
  const [taken, shared] = await Promise.all([listening(""), listening(", reuse_port: true")]);
  expect(taken.summary).toEqual(["warning port_in_use null"]);
  expect(taken.problems[0].message).toContain(`listener web needs port ${address.split(":")[1]}`);
  expect(shared.summary).toEqual([]);
});
