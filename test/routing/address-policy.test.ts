import { expect, test } from "bun:test";
import { parseIp } from "../../src/address/ip.ts";
import { parseRanges, parseRangesOrThrow } from "../../src/address/range.ts";
import { findDenial, mayDial } from "../../src/routing/access.ts";
import { findLoop } from "../../src/routing/loop-guard.ts";

const at = (ip, port = 443) => ({ kind: "ip", ip: parseIp(ip), port });

test.each([
  ...["127.0.0.2", "0.0.0.0", "10.1.2.3", "172.31.0.1", "192.168.1.1", "100.64.0.1", "169.254.169.254"],
  ...["224.0.0.1", "255.255.255.255", "::", "::1", "fe80::1", "fd00::1", "ff02::1"],
  ...["::ffff:10.0.0.1", "64:ff9b::a00:1", "2002:c0a8:101::1", "64:ff9b:1::1"],
])("a client's name may not lead to %s", (ip) => {
  expect(mayDial(at(ip), [])).toBe(false);
});

test.each(["203.0.113.9", "172.32.0.1", "2001:db8::1", "64:ff9b::cb00:7109"])("it may lead to %s", (ip) => {
  expect(mayDial(at(ip), [])).toBe(true);
});

test("allowing private ranges does not allow loopback or link-local ones", () => {
  const allowed = parseRangesOrThrow("private");
  const ips = ["192.168.1.1", "fd00::1", "127.0.0.1", "169.254.169.254"];
  expect(ips.map((ip) => mayDial(at(ip), allowed))).toEqual([true, true, false, false]);
});

test("this machine's own public addresses must be allowed by name, however they are wrapped", () => {
  const isOwn = (ip) => ["203.0.113.5", "2001:db8::5"].includes(ip);
  const ips = ["203.0.113.5", "2001:db8::5", "64:ff9b::cb00:7105", "2002:cb00:7105::1", "203.0.113.6"];
  const permitted = (...ranges) => ips.filter((ip) => mayDial(at(ip), parseRangesOrThrow(...ranges), isOwn));
  expect(permitted("private", "loopback")).toEqual(["203.0.113.6"]);
  expect(permitted("203.0.113.5", "2001:db8::/64")).toEqual(ips);
});

test("deny wins over allow, and a range holds only its own family", () => {
  const rules = {
    allow: parseRangesOrThrow("10.0.0.0/9", "::/0"),
    deny: parseRangesOrThrow("::ffff:10.0.0.0/120"),
  };
  const admitted = ["10.0.1.1", "10.0.0.255", "10.128.0.1", "2001:db8::1"].map(
    (ip) => !findDenial(rules, at(ip)),
  );
  expect(admitted).toEqual([true, false, false, true]);
  expect(findDenial(rules, { kind: "unix", path: "" })).toBeDefined();
});

test.each(["10.0.0.0/33", "10.0.0", "010.0.0.1", "::/129", "10.0.0.1%eth0", "10.0.0.0/", ""])(
  "%j is no range",
  (text) => {
    expect(parseRanges(text)).toBeUndefined();
  },
);

test.each([
  ["::", false, "127.0.0.9", true],
  ["::", false, "198.51.100.1", true],
  ["::", false, "198.51.100.2", false],
  ["::", true, "127.0.0.1", false],
  ["0.0.0.0", false, "::1", false],
  ["127.0.0.1", false, "0.0.0.0", true],
  ["127.0.0.1", false, "127.0.0.2", false],
])("a listener on %s (IPv6 only: %p) is reached by dialling %s: %p", (ip, ipv6Only, to, loops) => {
  const listeners = [{ address: at(ip), ipv6Only }];
  const isLocal = (ip) => ip === "198.51.100.1";
  expect(findLoop(listeners, at(to), isLocal) !== undefined).toBe(loops);
  expect(findLoop(listeners, at(to, 444), isLocal)).toBeUndefined();
});
