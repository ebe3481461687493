import { expect, test } from "bun:test";
import { parseConfig } from "../../src/config/parse.ts";
import { formatProblem } from "../../src/model/problem.ts";
import { cli } from "../support/program.ts";
import { scenario } from "../support/scenario.ts";
import { makeFile } from "./files.ts";

const report = (text) => parseConfig(text).problems.map((problem) => formatProblem("f", problem));
const inRoute = (keys) => `routes:\n  - ${keys.replaceAll("; ", "\n    ")}\n`;
const atTop = (keys) => `${keys}\nroutes: []\n`;
const onTcp = (keys) =>
  `${inRoute(`listeners: ssh; ${keys}`)}listeners: { ssh: { listen: 22, protocol: tcp } }`;

test.each([
  ["", /^f:1:1: the file is empty/],
  ["routes:\n", /^f:1:1: routes has no value.*routes: \[\]/],
  ["workers: 1", /no routes key/],
  ["route: []", /^f:1:1: unknown key "route". Did you mean routes\?/],
  ["routes:\n\t- host: a", /^f:2:1: .*tab/],
  ["routes: [\n", /not closed/],
  [inRoute('host: "a; to: b'), /^f:2:11: a quote is never closed/],
  ["```yaml\nroutes: []", /^f:1:1: .*code fence/],
  [inRoute("{ host: a, to: b, c }"), /^f:2:23: .*as \[a, b\]/],
  ["routes: []\n---\nroutes: []", /^f:2:1: a second YAML document/],
  ["routes:\n  host: a\n  to: b", /^f:2:3: routes must be a list.*- \{ host: a, to: b \}$/],
  ["routes:\n  my-app.test: 10.0.0.1:443", /- \{ host: my-app.test, to: 10.0.0.1:443 \}$/],
  ["routes:\n  '*.a.test': { to: [b, '[::1]:1'] }", /- \{ host: "\*.a.test", to: \[b, "\[::1\]:1"\] \}$/],
  ["routes:\n  - a.test: 10.0.0.1", /^f:2:5: .*- \{ host: a.test, to: 10.0.0.1 \}$/],
  ["routes:\n  a.test: http://me:hunter2@p", /- \{ host: a.test, to: 192.168.1.10:443 \}$/],
  ["version: 2\nfuture: 1", /^f:1:10: version "2".*Upgrade/],
  [inRoute("host: a; to: b; to: c"), /^f:4:5: "to" is set twice/],
  [inRoute("host: a; backend: b"), /^f:3:5: unknown key "backend". Did you mean to\?/],
  [inRoute("host: a; to: https://b"), /^f:3:9: .*Remove https:\/\//],
  [inRoute("host: a; to: [b, c:70000]"), /^f:3:13: port 70000 is out of range/],
  [inRoute("host: a; to: b, c"), /as \[a, b\]/],
  [inRoute("host: a; to: 010.0.0.1"), /leading zeros/],
  [inRoute("host: a; to: /run/a.sock"), /Put unix:/],
  [inRoute("host: a; to: $BACKEND"), /not expanded/],
  [inRoute("host: a; to: $1.lan"), /needs a regex or glob/],
  [inRoute("host: a; to: 127.0.0.1"), /leads back/],
  [inRoute(`host: a; to: unix:/${"a".repeat(107)}`), /limit of 107/],
  [inRoute("host: a"), /^f:2:5: this route has no backend/],
  [inRoute("to: b"), /which names/],
  [inRoute("host: a; glob: b; to: c"), /both host and glob/],
  [inRoute("host: a:443; to: b"), /has a port/],
  [inRoute("host: a.*.test; to: b"), /glob:/],
  [inRoute("host: '*'; to: b"), /default: true/],
  [inRoute("regex: '(?!a)b'; to: b"), /lookahead/],
  [inRoute('regex: "a\\.b"; to: b'), /^f:2:14: .*single quotes/],
  [inRoute("regex: '(a)'; to: $2.lan"), /does not capture \$2/],
  [inRoute("host: a; to: b; balance: failovr"), /Did you mean failover\?/],
  [inRoute("host: a; to: b; listeners: htps"), /Did you mean https\?/],
  [inRoute("host: a; to: b; health: { interval: 5 }"), /^f:4:25: 5 has no unit. Write 5s/],
  [inRoute("host: a; to: b; allow: 10.0.0.0/33"), /not an address range/],
  [inRoute("host: a; to: b; bandwidth: fast"), /not a bandwidth/],
  [inRoute("host: a; to: unix:a; via: http://p"), /cannot reach a unix socket/],
  [inRoute("host: a; to: 10.0.0.1; source: '::1'"), /both IPv4/],
  [
    `${inRoute("name: x; host: a; to: b")}  - { name: x, host: c, to: b }`,
    /^f:5:13: the route on line 2 is also named/,
  ],
  [onTcp("host: a; to: b"), /reads no hello/],
  [atTop("listeners: { a: 443, b: 0.0.0.0:443 }"), /"b" overlaps "a"/],
  [onTcp("default: not_tls; to: b"), /cannot tell TLS from the rest/],
  [atTop("listeners: { a: 7000-7010 }"), /only a tcp listener takes a range/],
  [atTop("stats: { listen: 7000-7010 }"), /only a tcp listener takes a range/],
  [inRoute("host: a; to: b:7000-7010"), /a backend without a port gets the client's/],
  [atTop("listeners: { a: { listen: 7010-7000, protocol: tcp } }"), /Write 7000-7010/],
  [atTop("listeners: { a: { listen: 2000-3024, protocol: tcp } }"), /over 1024 ports/],
  [
    atTop("listeners: { a: 7005, b: { listen: '[::1]:7000-7010', protocol: tcp } }"),
    /overlaps "a" on \[::1\]:7000-7010/,
  ],
  [
    `${inRoute("listeners: a; to: 127.0.0.1:7005")}listeners: { a: { listen: 7000-7010, protocol: tcp } }`,
    /leads back/,
  ],
  [atTop("listeners: { a: '[fe80::1]:443' }"), /needs a zone/],
  [inRoute("host: a; to: '[fe80::1%eth0]:1'; via: http://p"), /cannot be told a zone/],
  [inRoute("host: fe80::1%eth0; to: b"), /has a zone/],
  [atTop("listeners: { a: localhost:443 }"), /needs an IP address/],
  [atTop("listeners: { a: { port: 443 } }"), /Did you mean listen\?/],
  [atTop("listeners: { a: { listen: 1, redirect_https: true } }"), /only an http listener/],
  [atTop("listeners: { a: { listen: unix:a, protocol: quic } }"), /UDP port/],
  [atTop("timeouts: { hello: 0 }"), /cannot be zero/],
  [atTop("timeouts: { idle: 25d }"), /24 days/],
  [atTop("workers: 65"), /1 to 64/],
  [atTop("log: { to: syslog:local9 }"), /not a syslog facility/],
  [atTop("log: { template: '{clint}' }"), /Did you mean client\?/],
  [atTop("limits: { new_connections_per_client: 20 }"), /20\/s/],
  [atTop("limits: { names: [{ glob: a }] }"), /both glob and bandwidth/],
  [atTop("stats: { listen: 127.0.0.1:443 }"), /"https" already has/],
  [atTop("dns: { redirect: routes, upstream: 10.0.0.1 }"), /no address to redirect to/],
  [atTop("dns: { upstream: 127.0.0.1 }"), /this DNS server itself/],
  [atTop('dns: { upstream: "quic://[fe80::1%eth0]" }'), /QUIC cannot reach a link-local address/],
])("%j is refused with its place and a fix", (text, problem) => {
  expect(report(text)).toEqual([expect.stringMatching(problem)]);
  expect(parseConfig(text).config).toBeUndefined();
});

test.each([
  [`${inRoute("host: a; to: b")}  - { host: A., to: c }`, /^f:4:13: warning: "a" is never reached.*line 2/],
  [`${inRoute("glob: '*'; to: b")}  - { regex: a, to: c }`, /never reached/],
  [inRoute("host: a; action: block; to: b"), /no effect/],
  [inRoute("host: a; to: b; allow: []"), /admits everyone/],
  [inRoute("regex: é; to: b"), /punycode/],
  [inRoute("host: a; to: b; forwarded_for: true"), /only on http/],
  [atTop("stats: { listen: 8404 }"), /anyone who can reach/],
  [inRoute("host: a; to: [b, fd00::1:8443]"), /^f:3:13: warning: fd00::1:8443 has no port.*\[fd00::1\]:8443/],
  [atTop("resolver: { nameservers: fd00::1:5353 }"), /has no port/],
  [inRoute("host: a; to: b; via: socks5://me:hunter2@fd00::1:1080"), /warning: fd00::1:1080 has no port/],
  [inRoute("host: a; to: '[fe80::53]:9443'"), /link-local.*\[fe80::53%eth0\]/],
])("%j is accepted with a warning", (text, warning) => {
  expect(report(text)).toEqual([expect.stringMatching(warning)]);
  expect(parseConfig(text).config).toBeDefined();
});

test.each([
  "'[fd00::1:8443]'",
  "fd00::10",
  "fd00::1:2",
  "fd00::1:beef",
  "'[fe80::1%br-lan.10]:443'",
  "fe80::1%2",
])("the backend %s is accepted without a word", (to) =>
  expect(report(inRoute(`host: a; to: ${to}`))).toEqual([]),
);

test("every problem is reported at once, in file order", () => {
  const text = `workers: x\n${inRoute("host: a b; to: c")}  - host: d\ntimeouts: { idel: 1s }\n`;
  expect(parseConfig(text).problems.map(({ line }) => line)).toEqual([1, 3, 5, 6]);
});

test("a mistake in one section does not hide those in others", () => {
  const text = "stats: { password: x }\nlimits: { names: [{ glob: a }] }\nroutes: [{ host: a b }]";
  expect(parseConfig(text).problems.map(({ line }) => line)).toEqual([1, 2, 3]);
});

scenario("check shows the line at fault, and its status says whether the file is valid", async () => {
  const bad = await cli(["check", "-c", makeFile(inRoute("host: a; too: \x1b[31m"))]);
  expect(bad.status).toBe(1);
  expect(bad.stderr).toEndWith("\n  3 |     too: \\x1b[31m\n    |     ^\n");
  const good = await cli(["check", "-c", makeFile(inRoute("host: a; to: b; allow: []"))]);
  expect(good.status).toBe(0);
  expect(good.stdout).toEndWith("is valid: 1 listener, 1 route, 1 warning\n");
});

scenario("check repeats no secret, however it was mistyped", async () => {
  const files = [
    [
      ...[
        "via: sock://me:hunter2@p",
        "via: me:hunter2@p",
        "via: http://me:hunter2%@p",
        "via: http://me:hunter2",
        "vai: http://me:hunter2@p",
        "via:http://me:hunter2@p: x",
        "source: http://me:hunter2@p",
      ].map((keys) => `  - host: a\n    to: b\n    ${keys}\n`),
      "  - { host: a, to: 'https://me:hunter2@b' }\n",
      "  - { host: a, to: b, via: http://me:hunter2,hunter2@p }\n",
    ].reduce((text, route) => text + route, "routes:\n"),
    atTop("stats: { listen: 1, password:hunter2 }\ndns: { upstream: 'tls://me:hunter2@p' }"),
    atTop("stats: { listen: 1, password: a,hunter2 }"),
    atTop("stats: { listen: 1, password hunter2 }"),
    atTop("stats:\n  listen: 1\n  pasword: hunter2"),
    atTop("stats:\n  listen: 1\n    password hunter2"),
    atTop('stats:\n  listen: 1\n  password: "hunter2'),
    atTop("stats:\n  listen: 1\n  password:\n    - hunter2"),
    atTop("stats:\n  listen: 1\n  password: !hunter2"),
  ];
  for (const { status, stderr } of await Promise.all(
    files.map((text) => cli(["check", "-c", makeFile(text)])),
  )) {
    expect(status).toBe(1);
    expect(stderr).not.toContain("hunter2");
  }
});
