import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { parseAmeshkovFlags } from "../../src/compat/ameshkov/flags.ts";
import { translateAmeshkov } from "../../src/compat/ameshkov/translate.ts";
import { errorsOf, load, mistakesOf, SEED } from "./support.ts";

const importOf = (flags = "") =>
  translateAmeshkov(parseAmeshkovFlags(`--dns-redirect-ipv4-to=192.0.2.1 ${flags}`.trim().split(/\s+/)));

test("the defaults are the original's", () => {
  const imported = importOf();
  const { config, where } = load(imported);
  expect(config).toMatchObject({
    listeners: [{ address: { ip: "::", port: 443 } }, { address: { ip: "::", port: 80 } }],
    dns: { address: { port: 53 }, redirect: ["*"], ttl: 60_000, upstream: { host: "8.8.8.8", port: 53 } },
    timeouts: { hello: 10_000, connect: 10_000, idle: 0, drop: 180_000 },
    log: { to: { kind: "stderr" } },
  });
  expect([where("a.test"), where("a.test", "http"), where("")]).toEqual([
    "a.test:443",
    "a.test:80",
    "no_route",
  ]);
  expect(imported.problems).toMatchObject([{ message: expect.stringContaining("private") }]);
});

test("every flag is read", () => {
  const { config, where } = load(
    importOf(`--tls-address 127.0.0.1 --tls-port 1 --http-address=::1 --http-port=2 --dns-address 127.0.0.2 --dns-port 3
      --dns-upstream tls://dns.test --dns-redirect-ipv6-to 2001:db8::1 --dns-redirect-rule routes --dns-drop-rule ad?.*
      --forward-proxy socks5h://u:p%40@proxy.test --bandwidth-rate 0.5 --bandwidth-rule *.a.test:1e3 --verbose --output /x.log`),
  );
  expect(config).toMatchObject({
    listeners: [{ address: { ip: "127.0.0.1", port: 1 } }, { address: { ip: "::1", port: 2 } }],
    routes: [{ action: "block" }, { via: { credentials: { password: "p@" } } }, { requestedPort: true }],
    dns: { redirectRoutes: false, drop: ["ad?.*"], ipv6: ["2001:db8::1"], upstream: { port: 853 } },
    limits: { bandwidth: 0.5, names: [{ globs: ["*.a.test"], bandwidth: 1000 }] },
    log: { level: "debug", to: { path: "/x.log", mode: 0o600 } },
  });
  expect(where("a.test")).toBe("a.test:443 via socks5://proxy.test:1080");
});

test("names are blocked, dropped, forwarded or dialled, in that order", () => {
  const dotted = (...labels: string[]) =>
    fc
      .tuple(
        fc.array(fc.constantFrom(...labels), { minLength: 1, maxLength: 3 }),
        fc.constantFrom("", "", "", "."),
      )
      .map(([parts, end]) => parts.join(".") + end);
  const rule = fc.tuple(fc.constantFrom("block", "drop", "forward"), dotted("a", "b", "A", "*", "?", "a*"));
  const names = fc.array(dotted("a", "b", "A", "ab"), { minLength: 8 });
  const property = fc.property(fc.array(rule), names, (rules, asked) => {
    const flags = rules.map(([kind, glob]) => `--${kind}-rule=${glob}`).join(" ");
    const { where } = load(importOf(`--forward-proxy http://p --forward-rule z ${flags}`));
    for (const name of asked) {
      const takes = (glob: string) =>
        new RegExp(`^${glob.replaceAll(".", "\\.").replaceAll("*", ".*").replaceAll("?", ".")}$`).test(name);
      const first = ["block", "drop", "forward"].find((kind) =>
        rules.some(([it, glob]) => it === kind && takes(glob)),
      );
      const direct = `${name.toLowerCase().replace(/\.$/, "")}:443`;
      const expected = first === "forward" ? `${direct} via http://p:80` : (first ?? direct);
      expect(where(name, "http")).toBe(expected.replace(":443", ":80"));
      expect(where(name)).toBe(name.endsWith(".") ? "block" : expected);
    }
  });
  fc.assert(property, { seed: SEED, numRuns: 200 });
});

test.each([
  ["--forward-rule a", "no effect without --forward-proxy"],
  ["--block-rule a,b", '"a,b" matches no name'],
  ["--dns-drop-rule A.test", "matches no query"],
  ["--drop-rule x.a --block-rule *.a", '"x.a" is never reached: --block-rule comes first'],
])("%s is reported as a likely mistake", (flags, expected) => {
  expect(mistakesOf(importOf(flags))).toContain(expected);
});

test.each([
  ["--dns-upstream ftp://dns.test", /--dns-upstream: .*tls:\/\//],
  ["--forward-proxy socks5://p:port", /--forward-proxy: /],
  ["--tls-port 0x1bb", /--tls-port: .*not a whole number/],
  ["--dns-upstream sdns://AQ", /--dns-upstream: the stamp is cut off/],
  ["--dns-redirect-ipv4-to=", /no address to redirect/],
  ["--dns-redirect-ipv4-to=::1", /--dns-redirect-ipv4-to: /],
  ["--tls-address localhost", /--tls-address: .*not an IP/],
  ["--http-port 443", /--http-port: .*overlaps/],
  ["--forward-proxy ftp://u:hunter2@p", /^(?!.*hunter2).*--forward-proxy: /],
  ["--bandwidth-rule a.test", /has no rate/],
  ["--bandwidth-rate fast", /is not a rate/],
])("%s is an error", (flags, expected) => {
  expect(errorsOf(importOf(flags))).toMatch(expected);
});

test("a flag that is unknown or lacks its value is refused", () => {
  expect(() => parseAmeshkovFlags(["--blok-rule=a"])).toThrow("Did you mean --block-rule?");
  expect(() => parseAmeshkovFlags(["--output", "--verbose"])).toThrow("--output needs a value");
  expect(() => parseAmeshkovFlags(["--output", "--"])).toThrow("--output needs a value");
  for (const value of ['"hunter2', '"hunter2"x', '"hunter2\\q"', '"hunter2""b"'])
    expect(() => parseAmeshkovFlags(["--block-rule", value])).toThrow(
      /^the value of --block-rule starts with a quote(?!.*hunter2)/,
    );
});
