// biome-ignore-all lint/suspicious/noTemplateCurlyInString: Compose writes variables that way
import { expect, test } from "bun:test";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import * as fc from "fast-check";
import { buildImportedConfig } from "../../src/compat/build.ts";
import { ImportReport } from "../../src/compat/import-report.ts";
import { readEnvFile } from "../../src/compat/sni-router/env-file.ts";
import { translateSniRouter } from "../../src/compat/sni-router/translate.ts";
import { translateSniRouterFile } from "../../src/compat/sni-router/translate-file.ts";
import { toEnvVars } from "../../src/compat/sni-router/variables.ts";
import { dedent } from "../support/router.ts";
import { makeTempDir } from "../support/scenario.ts";
import { errorsOf, load, mistakesOf, SEED } from "./support.ts";

const importOf = (env: Record<string, string>) =>
  translateSniRouter(toEnvVars({ SNI_DEFAULT: "rest:1", ...env }));
const fromFile = (text: string, path = ".env", service?: string) =>
  translateSniRouterFile(dedent(text), path, (name) => ({ OUTER: "outer" })[name], service);

test("the defaults are sni-router's", () => {
  const { config, where } = load(importOf({ SNI_LISTEN_PORT: "" }));
  expect(config).toMatchObject({
    listeners: [{ address: { ip: "0.0.0.0", port: 443 }, routeUnreadable: true }],
    routes: [{ health: { interval: 2000, timeout: 2000, fall: 3, rise: 2 }, proxyProtocol: undefined }],
    timeouts: { hello: 5000, connect: 5000, idle: 300_000 },
    limits: { connections: 50_000 },
    stats: undefined,
  });
  expect([where(""), where("a.test")]).toEqual(["rest:1", "rest:1"]);
});

test("every variable is read", () => {
  const imported = importOf({
    SNI_LISTEN_PORT: "8443",
    SNI_ROUTE_1: "A.test:one:1",
    SNI_HEALTH_1: "/one",
    SNI_ROUTES: "# note\r\n\r\n*.b-c.test:two:2 # see: this\r\n",
    SNI_HEALTH___b_c_test: "/two",
    SNI_DEFAULT_HEALTH: "/rest",
    TCP_ROUTE_1: "5432:db:5432",
    TCP_HEALTH_1: "/db",
    HTTP_ROUTE_1: "a.test:web:80",
    HTTP_ROUTES: "*.w.test:wild:80",
    SNI_HTTP_PORT: "8080",
    PROXY_PROTOCOL: "true",
    STATS_ENABLED: "true",
    STATS_PORT: "9000",
    STATS_PASSWORD: "007",
  });
  const { config, where } = load(imported);
  expect(mistakesOf(imported)).toBe("");
  expect(config.stats).toMatchObject({ address: { port: 9000 }, password: "007" });
  expect(config.routes.map((it) => [it.proxyProtocol, it.health?.request?.path, it.forwardedFor])).toEqual([
    ...["/one", "/two", "/rest", "/db"].map((path) => ["v2", path, undefined]),
    [undefined, undefined, "append"],
    [undefined, undefined, "append"],
  ]);
  expect([where("a.TEST"), where("x.y.b-c.test"), where("b-c.test"), where("", "tcp-5432")]).toEqual([
    "one:1",
    "two:2",
    "rest:1",
    "db:5432",
  ]);
  const hosts = ["x.a.test", "a.test.org", "xa.test", "x.w.test", "w.test"];
  expect(hosts.map((host) => where(host, "http"))).toEqual([
    "web:80",
    "web:80",
    "redirect",
    "wild:80",
    "redirect",
  ]);
});

test("exact names come first, then the first wildcard that is declared", () => {
  const name = fc
    .array(fc.constantFrom("a", "b"), { minLength: 1, maxLength: 3 })
    .map((parts) => parts.join("."));
  const rule = fc.tuple(fc.constantFrom("", "*."), name).map((parts) => parts.join(""));
  const property = fc.property(fc.array(rule), fc.array(name, { minLength: 6 }), (rules, names) => {
    const { where } = load(importOf({ SNI_ROUTES: rules.map((it, n) => `${it}:to:${n + 1}`).join("\n") }));
    for (const each of names) {
      const first =
        rules.indexOf(each) + 1 || rules.findIndex((it) => it[0] === "*" && each.endsWith(it.slice(1))) + 1;
      expect(where(each)).toBe(first ? `to:${first}` : "rest:1");
    }
  });
  fc.assert(property, { seed: SEED });
});

test.each([
  [{ SNI_ROUTE_2: "a:b:1" }, "SNI_ROUTE_2: this variable has no effect. Numbering stops at SNI_ROUTE_1"],
  [{ SNI_ROUTES: "  *.a:b:1" }, 'SNI_ROUTES, line 1: "*.a" never matches'],
  [{ SNI_ROUTES: "a.*:b:1" }, '"a.*" never matches'],
  [{ PROXY_PROTOCOL: "True" }, '"True" counts as off'],
  [{ SNI_LISTEN_PROT: "1" }, "Did you mean SNI_LISTEN_PORT?"],
])("%j has no effect, and is reported", (env, expected) => {
  const imported = importOf(env);
  expect(mistakesOf(imported)).toContain(expected);
  expect(load(imported).config).toEqual(load(importOf({})).config);
});

test.each([
  [{ SNI_DEFAULT: "" }, "SNI_DEFAULT is not set"],
  [{ SNI_ROUTE_1: "a.test:443" }, 'SNI_ROUTE_1: "a.test:443" lacks a field'],
  [{ SNI_DEFAULT: "[fd::1]:443" }, "SNI_DEFAULT: "],
  [{ SNI_LISTEN_PORT: "https" }, "SNI_LISTEN_PORT: the port is not a whole number"],
  [{ SNI_ROUTE_1: '"a.test:b:1"' }, "SNI_ROUTE_1: a quote is never closed"],
  [{ SNI_ROUTES: "a.test:a:1 b.test:b:2" }, '"b.test" follows the port'],
  [{ SNI_ROUTE_1: "-f /names:a:1" }, 'the ACL flag "-f" is not supported'],
  [{ SNI_LISTEN_PORT: "443,8443" }, "a port after a comma needs an address"],
  [{ SNI_LISTEN_PORT: "443 ssl crt /a.pem" }, "the option ssl is not supported"],
  [{ TCP_ROUTE_1: "9-7:a:1" }, "TCP_ROUTE_1: the range 9-7 runs backwards"],
])("%j is an error", (env, expected) => {
  expect(errorsOf(importOf(env))).toContain(expected);
});

test("a .env file may export, quote, comment and refer to variables", () => {
  const { where } = load(
    fromFile(`
      # edge
      TO=inner
      UNRELATED=$UNSET
      export SNI_DEFAULT = \${OUTER}:\${PORT:-9} # the rest
      SNI_ROUTE_1='a.test:one:1'
      SNI_ROUTES="b.test:$TO:2\\nc.test:three:3
      d.test:four:4"`),
  );
  expect([..."abcde"].map((it) => where(`${it}.test`))).toEqual([
    "one:1",
    "inner:2",
    "three:3",
    "four:4",
    "outer:9",
  ]);
  expect(errorsOf(fromFile("A=1\nSNI_DEFAULT=a"))).toStartWith("f:2: SNI_DEFAULT: ");
  expect(errorsOf(fromFile('A="1'))).toStartWith("f:1: A: a quote is never closed");
  expect(errorsOf(fromFile("STATS_PASSWORD=ab$cret"))).toMatch(/^f:1: STATS_PASSWORD: (?!.*cret)/);
});

test("any value survives being quoted in a .env file, and any text is read or refused", () => {
  const text = fc.string({ unit: fc.constantFrom(..."an =#$\\\"'\n{}:-"), maxLength: 20 });
  const property = fc.property(text, (value) => {
    const file = `A="${value.replace(/["\\$]/g, "\\$&")}"\nB=1`;
    const read = readEnvFile(file, () => undefined, new ImportReport());
    expect([read.get("A")?.value, read.get("B")?.value]).toEqual([value, "1"]);
    for (const path of [".env", "compose.yaml"]) {
      const { config, problems } = buildImportedConfig(fromFile(`SNI_DEFAULT=${value}`, path));
      expect(config !== undefined || problems.length > 0).toBe(true);
    }
  });
  fc.assert(property, { seed: SEED, numRuns: 300 });
});

test("a Compose file gives the environment of the router's service", () => {
  const dir = makeTempDir();
  const path = join(dir, "compose.yaml");
  writeFileSync(join(dir, ".env"), "TO=project\n");
  writeFileSync(join(dir, "edge.env"), "SNI_ROUTE_1=a.test:one:1\nSNI_DEFAULT=loses:1\n");
  const text = `
    x-shared: &shared { PROXY_PROTOCOL: true }
    services:
      web: { image: nginx, environment: [A=1] }
      edge:
        env_file: edge.env
        environment:
          <<: *shared
          SNI_DEFAULT: \${TO}:9
          SNI_ROUTES: |
            b.test:two:2`;
  const { config, where } = load(fromFile(text, path));
  expect([..."abc"].map((it) => where(`${it}.test`))).toEqual(["one:1", "two:2", "project:9"]);
  expect(config.routes.at(-1)).toMatchObject({ proxyProtocol: "v2", line: 8 });

  const two = "services:\n  a: { environment: [SNI_DEFAULT=a:1] }\n  b: { environment: [SNI_DEFAULT=b:2] }";
  expect(errorsOf(fromFile(two, path))).toContain("Add --service with one of: a, b.");
  expect(load(fromFile(two, path, "b")).where("")).toBe("b:2");
  expect(errorsOf(fromFile("services:\n  a: { env_file: gone.env }", path))).toContain(
    "f:2: gone.env: the file",
  );
});
