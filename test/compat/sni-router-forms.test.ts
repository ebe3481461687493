// What HAProxy makes of unusual values, which sni-router pastes into its configuration.
import { expect, test } from "bun:test";
import { translateSniRouter } from "../../src/compat/sni-router/translate.ts";
import { toEnvVars } from "../../src/compat/sni-router/variables.ts";
import { load, warningsOf } from "./support.ts";

const importOf = (env: Record<string, string>) =>
  translateSniRouter(toEnvVars({ SNI_DEFAULT: "rest:1", ...env }));
const NAMES = ["a.test", "b.test", "x.a.test", "xb.test", "n.1"];

test.each([
  ["b.test  A.test", "a.test b.test"],
  [`"a.test" 'b'.test`, "a.test b.test"],
  [String.raw`a\x2etest "$NAME"`, "a.test b.test"],
  ["*.a.test b.test", "b.test x.a.test xb.test"],
  ["b.test *.a.test", "b.test"],
  ['"*.test"', ""],
  ["a.test,b.test", ""],
  ["-m beg x", "x.a.test xb.test"],
  ["-m dom -- a", "a.test x.a.test"],
  ["-m reg ^.[.]t", "a.test b.test"],
  ["n.1", "n.1"],
])("the name %s takes %j", (names, expected) => {
  const { where } = load(importOf({ SNI_ROUTE_1: `${names}:to:1`, NAME: "b.test" }));
  expect(NAMES.filter((name) => where(name) === "to:1").join(" ")).toBe(expected);
});

test("a pattern among the exact names still comes before the wildcards", () => {
  const { where } = load(importOf({ SNI_ROUTES: "*.test:wild:1\n-m beg x:first:1\nxb.test a.test:exact:1" }));
  expect(NAMES.map((name) => where(name))).toEqual(["exact:1", "wild:1", "first:1", "first:1", "rest:1"]);
});

test.each([
  ['"to:1"', "to:1"],
  [":1", "127.0.0.1:1"],
  ["*:1", "127.0.0.1:1"],
  ["ipv4@10.1:1/tcp", "10.0.0.1:1"],
  ["to.test.:1", "to.test.:1"],
  ["/run/a:1", "unix:/run/a:1"],
  ["to:1 check inter 5s backup weight 3 # it's: fine", "to:1"],
  ["to:1 disabled enabled", "to:1"],
  ["to:1 disabled", "block"],
  ["to:1 weight 0", "block"],
  ["to:1 ssl verify none", "block"],
  ["to:1 socks4 192.0.2.1", "block"],
  ["127.0.0.1:443", "block"],
])("the server %s is %s", (server, expected) => {
  expect(load(importOf({ SNI_DEFAULT: server })).where("a.test")).toBe(expected);
});

test.each([
  ["send-proxy", "false", { proxyProtocol: "v1" }],
  ["send-proxy", "true", { proxyProtocol: "v2" }],
  ["send-proxy-v2", "false", { proxyProtocol: "v2" }],
  ["send-proxy no-send-proxy", "false", { proxyProtocol: undefined }],
  ["source 192.0.2.1 port 9", "false", { source: "192.0.2.1", health: { port: 9 } }],
  ["source 0.0.0.0 usesrc clientip", "false", { source: "client" }],
])("the option %s, with PROXY_PROTOCOL=%s, gives %j", (options, PROXY_PROTOCOL, expected) => {
  const { config } = load(importOf({ SNI_DEFAULT: `to:1 ${options}`, PROXY_PROTOCOL }));
  expect(config.routes).toMatchObject([expected]);
});

test.each([
  ["ready", "/ready"],
  ['"/a b/é"', "/a%20b/%C3%A9"],
  ["https://a.test/up?x # note", "/up?x"],
])("the health path %s is %s", (SNI_DEFAULT_HEALTH, path) => {
  expect(load(importOf({ SNI_DEFAULT_HEALTH })).config.routes[0]?.health?.request?.path).toBe(path);
});

test("a port may be a range or a list, with options", () => {
  const { config, where } = load(
    importOf({
      SNI_LISTEN_PORT: '"8443-8444",:::8443 accept-proxy tfo',
      TCP_ROUTE_1: "7000-8099:db:5432",
      HTTP_ROUTE_1: "a.test .b.test:web:80",
      SNI_HTTP_PORT: "80,127.0.0.1:81",
    }),
  );
  expect(config.listeners).toMatchObject([
    { address: { ip: "0.0.0.0", port: 8443 }, acceptProxy: [{}, {}] },
    { address: { port: 8444 } },
    { address: { ip: "::", port: 8443 }, ipv6Only: true },
    { address: { port: 7000, lastPort: 8023 }, acceptProxy: [] },
    { address: { port: 8024, lastPort: 8099 } },
    { address: { port: 80 } },
    { address: { ip: "127.0.0.1", port: 81 } },
  ]);
  expect([where("a", "https-8444"), where("", "tcp-8024"), where("b.test", "http-81")]).toEqual([
    "rest:1",
    "db:5432",
    "web:80",
  ]);
  expect(config.routes[1]?.health).not.toHaveProperty("implicit");
});

test("a port that is given twice stays with its first use", () => {
  const imported = importOf({
    TCP_ROUTE_1: "442-444:a:1",
    TCP_ROUTE_2: "444:b:1",
    STATS_ENABLED: "true",
    STATS_PORT: "443",
  });
  const { config, where } = load(imported);
  expect(config.listeners.map(({ name }) => where("", name))).toEqual(["rest:1", "a:1", "a:1"]);
  expect(config.stats).toBeUndefined();
  expect(warningsOf(imported)).toContain("TCP_ROUTE_2: 0.0.0.0:444 is already in use");
});

test.each([
  ['"a b"', "a b"],
  ["a#b'c d", "a#b'c d"],
  [" ", undefined],
])("the password %j is %p, and never a shorter one", (STATS_PASSWORD, expected) => {
  const { stats } = load(importOf({ STATS_ENABLED: "true", STATS_PASSWORD })).config;
  expect(stats && (stats.password ?? "none")).toBe(expected);
});
