// What each key of the file becomes.
import { expect, test } from "bun:test";
import { parseRanges } from "../../src/address/range.ts";
import { parseConfig } from "../../src/config/parse.ts";

function read(text) {
  const { config, problems } = parseConfig(text, { directory: "/etc/edge" });
  expect(problems).toEqual([]);
  return config;
}

const ip = (ip, port) => ({ kind: "ip", ip, port });
const TEN = parseRanges("10.0.0.0/8");

test("the smallest file gets the defaults", () => {
  expect(read("routes: [{ host: a.test, to: 10.0.0.1 }]")).toMatchObject({
    implicitListeners: true,
    listeners: [{ name: "https", protocol: "tls", address: ip("::", 443) }],
    routes: [
      {
        name: "a.test",
        enabled: true,
        action: "forward",
        balance: "round_robin",
        health: { interval: 2000, fall: 3, rise: 2 },
      },
    ],
    timeouts: { hello: 10_000, connect: 5000, idle: 3_600_000, drain: 30_000 },
    log: { format: "text", level: "info", access: { to: { kind: "stdout" } } },
  });
});

test.each([
  ["8443", { address: ip("::", 8443), protocol: "tls" }],
  [
    "{ listen: [::1]:1, ipv6_only: on, reuse_port: on }",
    { address: ip("::1", 1), ipv6Only: true, reusePort: true },
  ],
  ["unix:run/a.sock", { address: { kind: "unix", path: "/etc/edge/run/a.sock" } }],
  ["{ listen: 80, protocol: http, redirect_https: true }", { redirectPort: 443 }],
  ["{ listen: 80, protocol: http, redirect_https: requested }", { redirectPort: "requested" }],
  ["{ listen: 1, protocol: postgres, accept_proxy: 10.0.0.0/8 }", { protocol: "postgres", acceptProxy: TEN }],
  [
    "{ listen: 1, deny: 10.0.0.0/8, access_log: off }",
    { access: { allow: [], deny: TEN }, accessLog: false },
  ],
  ["{ listen: 1, dump_requests: y, route_unreadable: y }", { dumpRequests: true, routeUnreadable: true }],
])("listener %s", (keys, expected) => {
  expect(read(`listeners: { a: ${keys} }\nroutes: []`).listeners).toMatchObject([expected]);
});

test.each([
  [
    "host: [Bücher.test, B.test.], to: 81",
    { match: { hosts: ["xn--bcher-kva.test", "b.test"] }, backends: [ip("127.0.0.1", 81)] },
  ],
  [
    "regex: '(a)', to: $1.lan:1, allow_destinations: 10.0.0.0/8",
    { backends: [{ template: "$1.lan", port: 1 }], allowDestinations: TEN },
  ],
  ["glob: a.*, action: drop", { match: { kind: "glob" }, action: "drop", backends: [], health: undefined }],
  [
    "default: nameless, to: b, name: x, enabled: no",
    { name: "x", enabled: false, match: { only: "nameless" } },
  ],
  [
    "host: a, to: b, alpn: [h2, h2], balance: client-hash",
    { alpn: ["h2"], balance: "client_hash", listeners: ["tls", "h3"] },
  ],
  ["host: a, to: b, source: client, proxy_protocol: V1", { source: "client", proxyProtocol: "v1" }],
  ["host: a, to: b, bandwidth: 8Mbit, health: false", { bandwidth: 1_000_000, health: undefined }],
  [
    "host: a, to: b, via: socks5://me:p%40ss@p",
    { via: { scheme: "socks5", host: "p", port: 1080, credentials: { user: "me", password: "p@ss" } } },
  ],
  [
    "host: a, to: '*', listeners: web, forwarded_for: true, requested_port: true",
    { forwardedFor: "replace", requestedPort: true },
  ],
  ["host: a, to: b, allow: 10.0.0.0/8", { access: { allow: TEN, deny: [] } }],
  ["listeners: ssh, to: b", { name: "ssh", match: { kind: "default" } }],
  [
    "host: '*.a', to: b, health: { path: /up, scheme: http, port: 81, interval: 1m, timeout: 1s, fall: 5, rise: 1 }",
    {
      health: {
        port: 81,
        interval: 60_000,
        timeout: 1000,
        fall: 5,
        rise: 1,
        request: { path: "/up", scheme: "http", host: "health-check.a" },
      },
    },
  ],
])("route { %s }", (keys, expected) => {
  const listeners =
    "tls: 443, h3: { listen: 443, protocol: quic }, web: { listen: 80, protocol: http }, ssh: { listen: 22, protocol: tcp }";
  expect(read(`listeners: { ${listeners} }\nroutes: [{ ${keys} }]`).routes).toMatchObject([expected]);
});

test.each([
  [
    "version: 1\nworkers: 3\nuser: www\ngroup: 33\nnames_as_sent: true\nbatching: off",
    { workers: 3, user: "www", group: "33", namesAsSent: true, batching: false },
  ],
  [
    "timeouts: { hello: 1.5s, connect: 500ms, idle: never, drain: 0, drop: 1m }",
    { timeouts: { hello: 1500, connect: 500, idle: 0, drain: 0, drop: 60_000 } },
  ],
  [
    "log: { to: syslog:local0, syslog_socket: /s, access: ./a.log, template: '{client}', format: json, level: debug }",
    {
      log: {
        to: { facility: 16, socket: "/s" },
        access: { to: { path: "/etc/edge/a.log" }, template: "{client}" },
        format: "json",
        level: "debug",
      },
    },
  ],
  [
    "resolver: { nameservers: [10.0.0.1, '[::1]:54'], search: lan, mode: ipv6_only }",
    {
      resolver: { nameservers: [{ port: 53 }, { ip: "::1", port: 54 }], search: ["lan"], mode: "ipv6_only" },
    },
  ],
  [
    "limits: { connections: 9, connections_per_client: 2, new_connections_per_client: 5/10s, bandwidth: 1MB/s, names: [{ glob: a*, bandwidth: 1kB }] }",
    {
      limits: {
        connections: 9,
        connectionsPerClient: 2,
        newConnectionsPerClient: { count: 5, period: 10_000 },
        bandwidth: 1_000_000,
        names: [{ globs: ["a*"], bandwidth: 1000 }],
      },
    },
  ],
  ["stats: { listen: 8404, password: 007 }", { stats: { address: ip("::", 8404), password: "007" } }],
  [
    "dns: { listen: 54, redirect: [routes, a*], drop: b*, ipv4: 10.0.0.2, ipv6: 'fd00::2', ttl: 5s, upstream: tls://ns.test, allow: 10.0.0.0/8 }",
    {
      dns: {
        address: ip("::", 54),
        redirect: ["a*"],
        redirectRoutes: true,
        drop: ["b*"],
        ipv4: ["10.0.0.2"],
        ipv6: ["fd00::2"],
        ttl: 5000,
        upstream: { transport: "tls", port: 853 },
        allow: TEN,
      },
    },
  ],
  ["dns: { upstream: https://ns.test }", { dns: { upstream: { url: "https://ns.test/dns-query" } } }],
])("%j", (keys, expected) => {
  expect(read(`${keys}\nroutes: []`)).toMatchObject(expected);
});

test("routes for one name are told apart by what differs", () => {
  const { routes } = read(`
listeners: { a: 1, b: 2 }
routes:
  - { host: x, to: y, listeners: a }
  - { host: x, to: y, listeners: a, alpn: h2 }
  - { host: x, to: y, listeners: b }
  - { host: x, to: y, listeners: a, enabled: false }`);
  expect(routes.map(({ name }) => name)).toEqual(["x", "x/h2", "x@b", "x#2"]);
});
