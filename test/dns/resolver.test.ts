import { expect, test } from "bun:test";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import * as fc from "fast-check";
import { absent, failed, found } from "../../src/dns/answer.ts";
import { AnswerCache } from "../../src/dns/answer-cache.ts";
import { parseHosts } from "../../src/dns/hosts.ts";
import { parseResolvConf, searchNames } from "../../src/dns/resolv-conf.ts";
import { Resolver } from "../../src/dns/resolver.ts";
import { defer, makeTempDir, scenario } from "../support/scenario.ts";
import { startUpstream } from "./client.ts";

test("a hosts file reads the same with a BOM, CRLF, capitals and junk", () => {
  const text =
    "\ufeff10.0.0.1\tNAS nas.lan. # old\r\njunk here\r\n#10.0.0.9 nas\r\nFD00:0::1 nas\r\n10.0.0.1 nas";
  expect(Object.fromEntries(parseHosts(text))).toEqual({
    nas: ["10.0.0.1", "fd00::1"],
    "nas.lan": ["10.0.0.1"],
  });
});

test("resolv.conf gives servers, the last search list and ndots", () => {
  const conf = parseResolvConf(
    "nameserver 10.0.0.1\nnameserver junk\nnameserver [::1]:5353\ndomain old\nsearch A.lan b.lan.\noptions rotate ndots:2",
  );
  expect(conf.nameservers).toEqual([
    { ip: "10.0.0.1", port: 53 },
    { ip: "::1", port: 5353 },
  ]);
  expect(searchNames("x.y", conf)).toEqual(["x.y.a.lan", "x.y.b.lan", "x.y"]);
  expect(searchNames("x.y.z", conf)[0]).toBe("x.y.z");
});

test("any resolv.conf leaves a usable server", () => {
  const word = fc.oneof(
    fc.constantFrom("nameserver", "options", "ndots:", "[::1]:99999", "::1", "\n", "#"),
    fc.string(),
  );
  fc.assert(
    fc.property(fc.array(word), (words) => {
      const { nameservers, ndots } = parseResolvConf(words.join(" "));
      return (
        nameservers.length > 0 && nameservers.every(({ port }) => port > 0 && port < 65_536) && ndots >= 0
      );
    }),
    { seed: 1, numRuns: 500 },
  );
});

test("the cache shares and caps queries, and keeps a fresh answer", async () => {
  const asked: string[] = [];
  const cache = new AnswerCache(async (name) => asked.push(name) && found(["10.0.0.1"], 60_000), 1);
  const [first, shared, over] = await Promise.all([cache.get("a", 4), cache.get("a", 4), cache.get("b", 4)]);
  expect(shared).toBe(first);
  expect(over.failure).toContain("too many");
  expect(await cache.get("a", 4)).toBe(first);
  expect(asked).toEqual(["a"]);
});

test("an expired answer stands in for a failure, but not for a name that is gone", async () => {
  for (const [next, ips] of [
    [failed("down"), ["10.0.0.1"]],
    [absent(), []],
  ] as const) {
    const answers = [{ ips: ["10.0.0.1"], expires: performance.now() }, next];
    const cache = new AnswerCache(async () => answers.shift(), 1);
    await cache.get("a", 4);
    expect((await cache.get("a", 4)).ips).toEqual(ips);
  }
});

scenario("modes order the families, hosts come first, and a client's name is not searched for", async () => {
  const server = await startUpstream();
  server.set("listed.test", ["192.0.2.9"]);
  const hosts = join(makeTempDir(), "hosts");
  writeFileSync(hosts, "10.0.0.1 listed.test\n");
  const resolverFor = (mode) => {
    const resolver = new Resolver({ nameservers: [server], search: ["test"], mode }, { hosts });
    defer(() => resolver.close());
    return resolver;
  };
  expect(await resolverFor("ipv6_first").resolve("real")).toMatchObject({
    ips: ["2001:db8::1", "192.0.2.1"],
  });
  const resolver = resolverFor("ipv4_only");
  expect(await resolver.resolve("real")).toMatchObject({ ips: ["192.0.2.1"] });
  expect(await resolver.resolve("listed.test")).toMatchObject({ ips: ["10.0.0.1"] });
  expect(await resolver.resolve("real", { search: false })).toMatchObject({ error: "no IPv4 address" });
});
