import { expect, test } from "bun:test";
import { readAllowedBackend } from "../../src/model/values/site.ts";
import { allowsIp, allowsName } from "../../src/routing/allowed-backends.ts";
import { redialDelay } from "../../src/site/redial.ts";

test.each([
  ["192.168.1.10:443", "192.168.1.10", 443, true],
  ["192.168.1.10:443", "192.168.1.10", 22, false],
  ["192.168.1.10:443", "192.168.1.11", 443, false],
  ["192.168.1.10", "192.168.1.10", 22, true],
  ["192.168.1.0/24", "192.168.1.200", 22, true],
  ["192.168.1.0/24:443", "192.168.1.200", 22, false],
  ["192.168.1.0/24:443", "192.168.2.1", 443, false],
  ["private:443", "10.1.2.3", 443, true],
  ["private", "127.0.0.1", 443, false],
  ["private", "169.254.169.254", 80, false],
  ["fd00::1", "fd00::1", 1, true],
  ["[fd00::1]:443", "fd00::1", 80, false],
  ["fd00::/8:443", "fd12::1", 443, true],
  ["[fd00::]/8:443", "fd12::1", 443, true],
  ["[fd00::/8]:443", "fd12::1", 80, false],
  ["nas.lan", "192.168.1.10", 443, false],
])("%s and the address %s on port %d", (entry, ip, port, isAllowed) => {
  expect(allowsIp([readAllowedBackend(entry)], ip, port)).toBe(isAllowed);
});

test.each([
  ["NAS.lan.:443", "nas.lan", 443, true],
  ["nas.lan", "nas.lan.", 22, true],
  ["nas.lan:443", "nas.lan", 22, false],
  ["nas.lan", "a.nas.lan", 443, false],
  ["*.lan", "a.nas.lan", 443, true],
  ["*.lan", "lan", 443, false],
  ["*.lan", "plan", 443, false],
  ["0.0.0.0/0", "nas.lan", 443, false],
])("%s and the name %s on port %d", (entry, name, port, isAllowed) => {
  expect(allowsName([readAllowedBackend(entry)], name, port)).toBe(isAllowed);
});

test.each([
  "*",
  "443",
  ":443",
  "unix",
  "unix:/run/a.sock",
  "10.0.0.0/33",
  "10.0.0.1:0",
  "10.0.0",
  "fe80::1%eth0",
  "https://nas.lan",
  "a, b",
])("%s is refused as an entry", (entry) => expect(() => readAllowedBackend(entry)).toThrow());

test("a site dials again sooner at first, with jitter, and never waits over 5 s", () => {
  expect([0, 1, 2, 10, 5000].map((failures) => redialDelay(failures, 0))).toEqual([50, 100, 200, 5000, 5000]);
  expect(redialDelay(10, 1)).toBe(2500);
});
