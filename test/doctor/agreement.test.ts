// The doctor, explain, check and the UI's data say what the running router does.
import { expect, test } from "bun:test";
import { classifyCertificate } from "../../src/health/certificate-status.ts";
import { startControlled } from "../control/raw-client.ts";
import { startBackend, startHttpBackend, startServer, startTlsBackend } from "../support/backends.ts";
import { makeCertificate } from "../support/certificates.ts";
import { ask, REFUSED, reach } from "../support/clients.ts";
import { startNames } from "../support/names.ts";
import { freePort } from "../support/ports.ts";
import { isLinux, onLinuxEngine } from "../support/proc.ts";
import { cli } from "../support/program.ts";
import { ConfigFile, startRouter } from "../support/router.ts";
import { scenario } from "../support/scenario.ts";
import { until } from "../support/until.ts";
import { consult } from "./support.ts";

const HOUR = 3_600_000;
const explain = async (file, ...args) => JSON.parse((await file.cli("explain", ...args, "--json")).stdout);

scenario.if(isLinux)(
  "the doctor calls the address that the router dials, not one of its own finding",
  async () => {
    const { port } = await startTlsBackend("app.test");
    const dns = await startNames({ "app.lan": ["127.0.0.1"] });
    const router = await startRouter(`
    ${dns.resolver}
    routes: [{ host: app.test, to: app.lan:${port}, health: false }]
  `);
    await reach(router.port, "app.test");
    // Only the router still knows the address.
    dns.setMode("servfail");
    expect((await consult(router.file)).summary).toEqual([]);
  },
);

scenario("a backend that fails its health check is a fault, though it serves", async () => {
  const site = await startHttpBackend("site", { tls: makeCertificate(["app.test"]) });
  site.reply.status = 503;
  const { summary, problems } = await consult(
    `routes: [{ host: app.test, to: ${site.address}, health: { path: /up } }]`,
  );
  expect(summary).toEqual(["fault health app.test"]);
  expect(problems[0].message).toContain("503");
});

scenario("what check warns of, the doctor warns of, with or without a router", async () => {
  const yaml = "routes: [{ host: app.test, action: block, allow: [] }]";
  for (const file of [await ConfigFile.create(yaml), (await startRouter(yaml)).file]) {
    const { problems } = await consult(file);
    expect(problems).toMatchObject([{ severity: "warning", check: "config" }]);
    expect(problems[0].message).toEndWith("an empty allow list admits everyone");
    expect((await file.cli("check")).stderr).toContain(problems[0].fix);
  }
});

scenario.if(onLinuxEngine)("all agree that QUIC does not reach a unix socket", async () => {
  const file = await ConfigFile.create(`
    listeners: { h3: { listen: "127.0.0.1:${await freePort()}", protocol: quic } }
    routes:
      - { host: app.test, to: unix:app.sock, listeners: h3 }
      - { host: both.test, to: [unix:app.sock, 127.0.0.1:9], listeners: h3 }
  `);
  expect(await explain(file, "app.test")).toMatchObject({ outcome: "denied", backends: [] });
  expect(await explain(file, "both.test")).toMatchObject({ outcome: "forward", backends: ["127.0.0.1:9"] });
  expect((await file.cli("check")).stderr).toMatch(
    /:3:.*refuses these names.*:4:.*uses only the other backends/s,
  );
  expect((await consult(file)).summary).toContain("fault reachable app.test");
});

scenario("explain refuses what the router refuses, for the same reason", async () => {
  const { port } = await startBackend("app");
  const router = await startRouter(`routes: [{ default: true, to: "*:${port}" }]`);
  for (const name of ["127.0.0.1", "[::1]:443", ""]) {
    expect(await reach(router.port, name === "" ? {} : name)).toBe(REFUSED);
    const { detail } = await router.nextConnection({ reason: "destination_denied" });
    expect(await explain(router.file, name)).toMatchObject({
      outcome: "denied",
      why: `the route wins, but ${detail}`,
    });
  }
});

scenario("a not_tls route is explained as such, and its backend is not asked for TLS", async () => {
  const ssh = await startServer((socket) => socket.end("ssh\n").resume());
  const router = await startRouter(`routes: [{ default: not_tls, to: ${ssh.address} }]`);
  expect(await ask(router.port, "SSH-2.0-x\r\n")).toBe("ssh");
  expect(await explain(router.file, "", "--not-tls")).toMatchObject({ backends: [ssh.address] });
  expect(await explain(router.file, "")).toMatchObject({ outcome: "no_route" });
  expect((await consult(router.file)).summary).toEqual([]);
});

scenario(
  "without a file, check and the doctor read sni-router's variables, as run and explain do",
  async () => {
    const env = { SNI_DEFAULT: `127.0.0.1:${await freePort()}`, SNI_LISTEN_PORT: String(await freePort()) };
    expect((await cli(["check"], { env })).stdout).toContain("is valid");
    expect((await cli(["doctor"], { env })).stdout).toContain("cannot be reached");
  },
);

test.each([
  [90 * 24, 10 * 24, "valid"],
  [90 * 24, 6 * 24, "expiring"],
  [12, 4, "valid"],
  [12, 1, "expiring"],
  [12, -1, "expired"],
  [12, 13, "not_yet_valid"],
])("a certificate for %d hours with %d left is %s", (life, left, validity) => {
  expect(classifyCertificate((left - life) * HOUR, left * HOUR, 0)).toBe(validity);
});

scenario("the UI is told of a certificate what the doctor says of it", async () => {
  const sites = [];
  for (const days of [10, 0.1, -1])
    sites.push(await startHttpBackend("site", { tls: makeCertificate(["*.test"], { days }) }));
  const routes = sites.map(({ address }, at) => `{ host: n${at}.test, to: ${address}, health: { path: / } }`);
  const { call } = await startControlled(`routes: [${routes}]`);
  const rows = await until("the probes", async () => {
    const { rows } = await call("backends", {});
    return rows.every((row) => row.certificate_expires_at) && rows;
  });
  const findings = (await call("doctor")).filter(({ check }) => check === "certificate");
  expect(sites.map(({ address }) => rows.find(({ key }) => key === address).certificate_state)).toEqual([
    "valid",
    "expiring",
    "expired",
  ]);
  expect(findings.map(({ severity }) => severity)).toEqual(["ok", "warning", "fault"]);
});
