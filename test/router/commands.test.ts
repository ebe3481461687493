import { expect } from "bun:test";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { version } from "../../package.json";
import { freePort } from "../support/ports.ts";
import { cli, Program, SNI_EDGE } from "../support/program.ts";
import { ConfigFile } from "../support/router.ts";
import { makeTempDir, scenario } from "../support/scenario.ts";
import { until } from "../support/until.ts";

const STACK_TRACE = /^\s+at /m;

const EXAMPLE = `
  routes:
    - { name: wild, host: "*.example.test", to: 127.0.0.1:1001 }
    - { name: app, host: app.example.test, to: 127.0.0.1:1002, deny: [192.0.2.0/24] }
    - { name: chat, host: app.example.test, alpn: [xmpp-client], to: 127.0.0.1:1003 }
    - { name: lab, regex: '^(\\w+)\\.lab\\.test$', to: $1.lan:443 }
    - { name: plain, host: app.example.test, listeners: [web], to: 127.0.0.2 }
  listeners:
    https: { listen: 127.0.0.1:8443 }
    web: { listen: 127.0.0.1:8080, protocol: http }
`;

scenario("explain names the winner, its line, the reason, and the routes passed over", async () => {
  const { status, stdout } = await (await ConfigFile.create(EXAMPLE)).cli("explain", "App.Example.Test.");
  expect(status).toBe(0);
  for (const fact of ["127.0.0.1:1002", "app (line 3)", "exact", "wild (line 2)", "xmpp-client"]) {
    expect(stdout).toContain(fact);
  }
});

scenario("explain --json takes the protocol, the listener and the client into account", async () => {
  const file = await ConfigFile.create(EXAMPLE);
  const name = "app.example.test";
  for (const [args, expected] of [
    [[name, "--alpn", "xmpp-client"], { outcome: "forward", route: { name: "chat", line: 4 } }],
    [[name, "--listener", "web"], { route: { name: "plain" }, backends: ["127.0.0.2:8080"] }],
    [[name, "--from", "192.0.2.9"], { outcome: "denied", route: { name: "app" }, backends: [] }],
    [["db.lab.test"], { route: { name: "lab" }, backends: ["db.lan:443"] }],
    [["example.test"], { outcome: "no_route", route: null }],
  ]) {
    expect(JSON.parse((await file.cli("explain", ...args, "--json")).stdout)).toMatchObject(expected);
  }
});

scenario("check passes a good file, and check and run place every problem of a bad one", async () => {
  expect((await (await ConfigFile.create(EXAMPLE)).cli("check")).status).toBe(0);
  const file = await ConfigFile.create(`
    routes:
      - host: app.test
        to: 127.0.0.1:70000
      - host: www.test
        to: 127.0.0.1:1001
        balanse: failover
  `);
  for (const command of ["check", "run"]) {
    const { status, stdout, stderr } = await file.cli(command);
    expect(status).toBe(1);
    expect(stdout + stderr).toMatch(/sni-edge\.yaml:3:\d+: .*70000/);
    expect(stdout + stderr).toMatch(/sni-edge\.yaml:6:5: .*balanse[\s\S]*balance/);
    expect(stderr).not.toMatch(STACK_TRACE);
  }
});

scenario("wrong usage exits with 2 and a failure with 1, each naming the cause", async () => {
  const { path, dir } = await ConfigFile.create(EXAMPLE);
  for (const [args, expected, cause] of [
    [["chek"], 2, "chek"],
    [["check", "--bogus"], 2, "--bogus"],
    [["explain", "-c", path], 2, /name/i],
    [["explain", "a.test", "--from", "nowhere", "-c", path], 2, "nowhere"],
    [["run", "--workers", "many", "-c", path], 2, "many"],
    [["check", "-c", join(dir, "absent.yaml")], 1, "absent.yaml"],
    [["check", "-c", dir], 1, /directory|folder/],
  ]) {
    const { status, stdout, stderr } = await cli(args);
    expect(status, args.join(" ")).toBe(expected);
    expect(stdout + stderr).toMatch(cause);
    expect(stderr).not.toMatch(STACK_TRACE);
  }
});

scenario("--version prints the package's version", async () => {
  const { status, stdout } = await cli(["--version"]);
  expect(status).toBe(0);
  expect(stdout).toContain(version);
});

scenario("the file is -c, else $SNI_EDGE_CONFIG, else the one here, else the user's", async () => {
  const cwd = makeTempDir();
  const write = (path, name) => {
    writeFileSync(join(cwd, path), `routes: [{ name: ${name}, default: true, to: 127.0.0.1:1001 }]`);
  };
  const winner = async (env, ...args) => {
    const options = { cwd, env: { XDG_CONFIG_HOME: join(cwd, "xdg"), ...env } };
    return JSON.parse((await cli(["explain", "a.test", "--json", ...args], options)).stdout).route.name;
  };
  mkdirSync(join(cwd, "xdg/sni-edge"), { recursive: true });
  write("xdg/sni-edge/config.yaml", "user");
  expect(await winner({})).toBe("user");
  write("sni-edge.yaml", "here");
  write("variable.yaml", "variable");
  write("flag.yaml", "flag");
  expect(await winner({})).toBe("here");
  expect(await winner({ SNI_EDGE_CONFIG: "variable.yaml" })).toBe("variable");
  expect(await winner({ SNI_EDGE_CONFIG: "variable.yaml" }, "--config", "flag.yaml")).toBe("flag");
});

scenario("an absent $SNI_EDGE_CONFIG, as in the image, gives way to sni-router's variables", async () => {
  const [port, absent] = [await freePort(), join(makeTempDir(), "config.yaml")];
  const env = { SNI_EDGE_CONFIG: absent, SNI_DEFAULT: "127.0.0.1:1001", SNI_LISTEN_PORT: String(port) };
  const router = new Program([...SNI_EDGE, "run"], { env });
  await until("the router", () => router.stdout.includes("ready:"));
  expect(JSON.parse((await cli(["status", "--json"], { env })).stdout).pid).toBe(router.pid);
  expect((await cli(["reload"], { env })).status).toBe(0);
  expect((await cli(["route", "ls"], { env })).stdout).toContain("127.0.0.1:1001");
  expect((await cli(["route", "add", "a.test", "1"], { env })).stderr).toContain("import sni-router");
  expect((await cli(["stop"], { env })).status).toBe(0);
  expect((await cli(["run", "-c", absent], { env })).stderr).toContain("does not exist");
  expect((await cli(["run"], { env: { SNI_EDGE_CONFIG: absent } })).stderr).toContain("does not exist");
});

scenario("what needs Linux is refused by name for the portable engine, at check and at start", async () => {
  const file = await ConfigFile.create(`
    listeners: { h3: { listen: "127.0.0.1:1", protocol: quic } }
    routes: [{ host: a.test, to: 127.0.0.1:2, source: client }]
    log: { to: syslog }
  `);
  for (const command of ["check", "run"]) {
    const { status, stderr } = await file.cli(command, "--engine", "portable");
    expect(status).toBe(1);
    expect(stderr).toMatch(/protocol: quic.*needs the linux engine.*:2: source: client.*syslog/s);
  }
});
