// Unusual command lines that ameshkov/sniproxy starts with.
import { expect, test } from "bun:test";
import { parseAmeshkovFlags } from "../../src/compat/ameshkov/flags.ts";
import { translateAmeshkov } from "../../src/compat/ameshkov/translate.ts";
import { stamp } from "../support/stamps.ts";
import { load, warningsOf } from "./support.ts";

const importOf = (...args: string[]) =>
  translateAmeshkov(parseAmeshkovFlags(["--dns-redirect-ipv4-to=192.0.2.1", ...args]));
const configOf = (...args: string[]) => load(importOf(...args)).config;

test("every value may come in double quotes, with Go's escapes", () => {
  const { config, where } = load(
    importOf(
      ...[
        '--block-rule="a.test"',
        "--drop-rule",
        String.raw`"\x62\056t\u0065st"`,
        '--forward-rule="*.c.test"',
      ],
      ...[
        '--forward-proxy="socks5://p"',
        '--tls-port="8443"',
        '--dns-drop-rule="d.test"',
        "--block-rule='e.test'",
      ],
    ),
  );
  expect(["a.test", "b.test", "x.c.test", "e.test"].map((name) => where(name))).toEqual([
    "block",
    "drop",
    "x.c.test:443 via socks5://p:1080",
    "e.test:443",
  ]);
  expect(config).toMatchObject({ listeners: [{ address: { port: 8443 } }, {}], dns: { drop: ["d.test"] } });
});

test("words that follow no flag are ignored, with a warning that does not repeat them", () => {
  const imported = importOf("--block-rule", "a.test", "hunter2", "--verbose", "--", "--block-rule=b.test");
  const { config, where } = load(imported);
  expect([where("a.test"), where("hunter2"), where("b.test")]).toEqual([
    "block",
    "hunter2:443",
    "b.test:443",
  ]);
  expect(config.log.level).toBe("debug");
  expect(warningsOf(imported)).toMatch(/^(?!.*hunter2).*--block-rule: .* is ignored/s);
});

test("no spelling of a blocked name is forwarded", () => {
  const { where } = load(importOf("--block-rule=a.test", "--block-rule=fd00::*"));
  for (const name of ["a.test.", "a.test:443", "[a.test]"]) expect(where(name)).toBe("block");
  expect([where("fd00::1", "http"), where("fd01::1", "http")]).toEqual(["block", "[fd01::1]:80"]);
});

test("ports may have a sign or zeros, and port 0 turns a service off", () => {
  expect(configOf("--tls-port=+0444", "--http-port=0", "--dns-port=0")).toMatchObject({
    listeners: [{ address: { port: 444 } }],
    dns: undefined,
  });
});

test.each([
  ["-1", undefined],
  ["Inf", undefined],
  ["nan", undefined],
  ["1_000", 1000],
  ["0x1.8p4", 24],
  ["1e-9", 0.001],
])("--bandwidth-rate %s is %p", (rate, expected) => {
  expect(configOf("--bandwidth-rate", rate).limits.bandwidth).toBe(expected);
});

test("a pattern that has two rates gets the last", () => {
  const { names } = configOf("--bandwidth-rule=a.test:1000", "--bandwidth-rule=a.test:2000").limits;
  expect(names).toEqual([{ globs: ["a.test"], bandwidth: 2000 }]);
});

test.each([
  ["HTTP://p:3128/path?q#f", "a.test:443 via http://p:3128"],
  ["socks5://u:p@:9050", "a.test:443 via socks5://127.0.0.1:9050"],
  ["https://[fd00::1]:", "a.test:443 via https://[fd00::1]:443"],
  ["socks5://u:a/b@p", "a.test:443 via socks5://p:1080"],
  ["socks5://p:0", "block"],
  ["socks5://p..test", "block"],
])("with --forward-proxy %s, a name gets %s", (proxy, expected) => {
  expect(load(importOf("--forward-proxy", proxy)).where("a.test")).toBe(expected);
  const { where } = load(importOf("--forward-proxy", proxy, "--forward-rule=a.test"));
  expect([where("a.test"), where("b.test")]).toEqual([expected, "b.test:443"]);
});

test.each([
  ["tcp://u@192.0.2.9:54/x?y", { transport: "tcp", host: "192.0.2.9", port: 54 }],
  ["quic://dns.test/x", { transport: "quic", host: "dns.test", port: 853 }],
  ["h3://dns.test/q", { transport: "h3", url: "https://dns.test/q" }],
  [stamp("udp", { address: "192.0.2.9:54" }), { transport: "udp", host: "192.0.2.9", port: 54 }],
  [stamp("udp", { address: "dns.test" }), { transport: "udp", host: "dns.test", port: 53 }],
  [
    stamp("https", { address: "dns.test", hashes: [Buffer.from("hash")], name: "dns.test", path: "q" }),
    { transport: "https", url: "https://dns.test/q" },
  ],
  [
    stamp("tls", { address: "192.0.2.9", name: "dns.test" }),
    { transport: "tls", host: "dns.test", port: 853, ip: "192.0.2.9" },
  ],
  [stamp("dnscrypt", { address: "192.0.2.9", publicKey: Buffer.from("key"), name: "provider" }), undefined],
  ["192.0.2.8,192.0.2.9", undefined],
  ["127.0.0.1", undefined],
  ["", undefined],
])("--dns-upstream %s is %j", (upstream, expected) => {
  const imported = importOf(`--dns-upstream=${upstream}`);
  expect<unknown>(load(imported).config.dns?.upstream).toEqual(expected);
  if (!expected) expect(warningsOf(imported)).toMatch(/--dns-upstream: .* are refused/);
});

test("an IPv4 address may be given for IPv6 answers, and requested names get the search domains", () => {
  expect(configOf("--dns-redirect-ipv4-to=", "--dns-redirect-ipv6-to=192.0.2.7")).toMatchObject({
    dns: { ipv4: ["192.0.2.7"], ipv6: [] },
    resolver: { searchRequested: true },
  });
});
