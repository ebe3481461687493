import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { buildImportedConfig } from "../../src/compat/build.ts";
import { ImportReport } from "../../src/compat/import-report.ts";
import { parseStatements } from "../../src/compat/sniproxy/syntax.ts";
import { translateSniproxy } from "../../src/compat/sniproxy/translate.ts";
import { errorsOf, load, mistakesOf, SEED } from "./support.ts";

const { raw } = String;
const importOf = (text: string) => translateSniproxy(text).imported;
const withTable = (entries: string, keys = "") => importOf(`listen 8443 { ${keys} }\ntable {\n${entries}\n}`);

test("words follow sniproxy's quotes, backslashes, comments and terminators", () => {
  const text = [raw`a\.b\\.c x"; #{}"y 'q r';d#e`, "\tf { g; h }"].join("\n");
  expect(parseStatements(text, new ImportReport())).toMatchObject([
    { line: 1, words: [raw`a.b\.c`, "x; #{}y", "'q", "r'"] },
    { line: 1, words: ["d"] },
    { line: 2, words: ["f"], block: [{ words: ["g"] }, { words: ["h"] }] },
  ]);
});

test("any word survives being escaped", () => {
  const word = fc.string({ unit: fc.constantFrom(...'ab \t\n;#{}"\\é'), minLength: 1 });
  const property = fc.property(fc.array(word, { minLength: 1 }), (words) => {
    const text = words.map((each) => each.replace(/./gs, "\\$&")).join(" ");
    expect<string[] | undefined>(parseStatements(text, new ImportReport())?.[0]?.words).toEqual(words);
  });
  fc.assert(property, { seed: SEED });
});

test("every directive is read, by any prefix", () => {
  const { imported, pidfile } = translateSniproxy(`
    user nobody; g nogroup; pid /run/s.pid
    resolver { nameserver 192.0.2.9 }
    res { n 127.0.0.1; n ::1; s example.com; m IPV6_F }
    error_log { syslog LOCAL3; priority warn }
    access_log { filename /var/log/all }
    listen 127.0.0.1 { proto H; t web; reuse ON; source 127.0.0.2; bad_requests log; fallback 192.0.2.1 PROXY }
    listener [::1] 8443 { protocol https; ipv6_v6only yes; source client; access_log { syslog d } }
    l unix:/run/s.sock { access_log { filename /var/log/quiet; priority error } }
    table web { a 192.0.2.2 81 proxy_protocol }
    table { a backend.example:82; b unix:/run/b.sock; c 2001:db8::1; d 8080`);
  const { config, where } = load(imported);
  expect(pidfile).toBe("/run/s.pid");
  expect(config).toMatchObject({
    user: "nobody",
    group: "nogroup",
    resolver: {
      nameservers: [{ ip: "127.0.0.1" }, { ip: "::1" }],
      search: ["example.com"],
      mode: "ipv6_first",
    },
    log: { to: { facility: 19 }, level: "warning", access: { to: { path: "/var/log/all" } } },
    timeouts: { hello: Infinity, connect: Infinity, idle: 0 },
    listeners: [
      { protocol: "http", address: { port: 80 }, reusePort: true, dumpRequests: true, routeUnreadable: true },
      { protocol: "tls", ipv6Only: true, accessLog: { template: expect.stringMatching(/^\{client/) } },
      { address: { path: "/run/s.sock" }, accessLog: false },
    ],
  });
  expect(config.routes.slice(0, 3)).toMatchObject([
    { line: 10, proxyProtocol: "v1", source: "127.0.0.2", health: undefined },
    { line: 7, proxyProtocol: "v1", match: { kind: "default" } },
    { source: "client" },
  ]);
  expect(["a", "z"].map((name) => where(name, "http-80"))).toEqual(["192.0.2.2:81", "192.0.2.1:80"]);
  expect(["a", "b", "c", "d", "z"].map((name) => where(name))).toEqual([
    "backend.example:82",
    "unix:/run/b.sock",
    "[2001:db8::1]:8443",
    "block",
    "no_route",
  ]);
});

test("a request without a name tries the table only if there is a fallback, and * takes no address", () => {
  const fallback = "fallback 192.0.2.9:9";
  expect(load(withTable(".* 192.0.2.1:1")).where("")).toBe("no_route");
  expect(load(withTable(".+ 192.0.2.2:2; .* 192.0.2.1:1", fallback)).where("")).toBe("192.0.2.1:1");
  const { where } = load(withTable(".* *:443", fallback));
  expect(["", "10.0.0.1", "a.test"].map((name) => where(name))).toEqual([
    "192.0.2.9:9",
    "192.0.2.9:9",
    "a.test:443",
  ]);
  const open = withTable("a *; .* *");
  expect(load(open).where("10.0.0.1")).toBe("block");
  expect(open.problems).toMatchObject([{ line: 3, message: expect.stringContaining("private") }]);
});

test("patterns become hosts only where that routes the same", () => {
  const { routes } = withTable(raw`
    ^a\\.test$ to; .*\\.b\\.test$ to; ^x\\.b\\.test$ to; ^C\\.test$ to; ^d.test$ to; \\.e\\.test$ to; ^f\\.test$ to`);
  expect(routes.map(({ host, enabled }) => host ?? enabled ?? "regex")).toEqual([
    "a.test",
    "*.b.test",
    false,
    "regex",
    "regex",
    "regex",
    "f.test",
  ]);
});

test("the first entry that matches wins, whatever the entries become", () => {
  const labels = fc.array(fc.constantFrom("a", "b", "ab", "A"), { minLength: 1, maxLength: 3 });
  const pattern = fc
    .tuple(
      fc.constantFrom("^", "^", "", "\\.", ".*\\.", "^.+\\."),
      labels,
      fc.constantFrom("$", "$", "$", ""),
    )
    .map(([start, parts, end]) => start + parts.join("\\.") + end);
  const name = fc.tuple(labels, fc.constantFrom("", "", ".")).map(([parts, end]) => parts.join(".") + end);
  const property = fc.property(fc.array(pattern), fc.array(name, { minLength: 8 }), (patterns, names) => {
    const entries = patterns.map((each, n) => `${each.replaceAll("\\", "\\\\")} 192.0.2.1:${n + 1}`);
    const { where } = load(withTable(entries.join("\n")));
    for (const each of names) {
      const first = patterns.findIndex((source) => new RegExp(source).test(each));
      expect(where(each)).toBe(first < 0 ? "no_route" : `192.0.2.1:${first + 1}`);
    }
  });
  fc.assert(property, { seed: SEED });
});

test.each([
  ["example.com 1", raw`f:3: warning: "example.com" also matches myexample.com.org. Write ^example\\.com$`],
  [raw`^example\.com$ 1`, "also matches example-com. sniproxy drops a single backslash"],
  [raw`.*\.example\.com$ 1`, "also matches www.myexample.com"],
  [".* 1\nb 2", 'f:4: warning: "b" is never reached: the entry on line 3'],
  ["}\ntable {", "f:2: warning: the table on line 4 replaces this one"],
])("%j is reported as a likely mistake", (entries, expected) => {
  expect(mistakesOf(withTable(entries))).toContain(expected);
});

test.each([
  ["table { ^(?!a) 1 }\nlisten 1", /^f:1: .*lookahead/],
  ["listen 2\ntable {\n*.a.test 1 }", /^f:3: .*not a regular expression/],
  ["listen 2\ntable { a 192.0.2.1:70000 }", /^f:2: port 70000/],
  ["listen 2\ntable { a 192.0.2.1 proxy }", /^f:2: "proxy" is not expected/],
  ["listen 2\ntable { a{2} 1 }", /^f:2: .*double quotes/],
  ["listen 2\ntable { a 192.0.2.1:1; ^(?!b) 192.0.2.1:2 }", /^f:2: .*lookahead/],
  ["listen 2\ntable { a 192.0.2.1:1 2 }", /^f:2: "2" is not expected/],
  ["listen 2\ntable { a b@c }", /^f:2: .*more than a host/],
  ["listen 2 { fallback 192.0.2.1 443 }", /^f:1: "443" is not expected/],
  ["listen 2 { fallback 192.0.2.1; fallback 192.0.2.2 }", /^f:1: fallback is given twice/],
  ["resolver { nameserver a.test }", /^f:1: "a.test" is not an IP/],
  ["listen 2 { table wbe }\ntable web {}", /^f:1: there is no table "wbe". Did you mean web/],
  ["listen 127.0.0.1\ntable {}", /^f:1: .*no port/],
  ["listen a.test:1\ntable {}", /^f:1: a listener cannot have a name/],
  ["listen 1 {\nfallback * }\ntable {}", /^f:2: a fallback cannot be \*/],
  ["listen 1\n{ }", /^f:2: this \{ belongs to nothing/],
  ["Listen 1", /^f:1: unknown keyword "Listen". Did you mean listener/],
  ["user a\nuser b", /^f:2: user is given twice/],
  ["access_log /x", /^f:1: /],
  ["error_log { syslog user; filename /x }", /^f:1: a log needs either/],
  ['\nuser "a', /^f:2: a quote is never closed/],
  [`user ${"a".repeat(256)}`, /^f:1: .*255 bytes/],
  ["# nothing", /^f: there are no listeners/],
])("%j is an error", (text, expected) => {
  expect(errorsOf(importOf(text))).toMatch(expected);
});

test("any jumble of its words gives a router or an error", () => {
  const words =
    `listen table fallback source resolver access_log filename syslog mode user proto { } { } ; ; ; " \\ # *
    443 0 ::1 [::1]:1 unix: unix:a 192.0.2.1 a.test $1 ( .* client __proto__ constructor proxy`.split(/\s+/);
  const property = fc.property(
    fc.array(fc.constantFrom(...words), { maxLength: 8 }),
    fc.nat(2),
    (jumble, at) => {
      const parts = ["listen 8443 {", "}\ntable {", "}\n"].map(
        (part, n) => part + (n === at ? jumble.join(" ") : ""),
      );
      const { config, problems } = buildImportedConfig(importOf(parts.join("")));
      expect(config === undefined).toBe(problems.some(({ severity }) => severity === "error"));
    },
  );
  fc.assert(property, { seed: SEED, numRuns: 1000 });
});
