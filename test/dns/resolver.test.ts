import { expect, test } from "bun:test";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import packet from "dns-packet";
import * as fc from "fast-check";
import { parseZonedIp } from "../../src/address/zone.ts";
import { failedAnswer, negativeAnswer, positiveAnswer } from "../../src/dns/resolver/answer.ts";
import { AnswerCache } from "../../src/dns/resolver/answer-cache.ts";
import { interleaveFamilies } from "../../src/dns/resolver/families.ts";
import { parseHostSources, parseHosts, parseResolvConf } from "../../src/dns/resolver/libc-config.ts";
import { readAnswer } from "../../src/dns/resolver/name-servers.ts";
import { Resolver } from "../../src/dns/resolver/resolver.ts";
import { makeTempDir, scenario } from "../support/scenario.ts";
import { until } from "../support/until.ts";
import { startUpstream } from "./client.ts";

test("a hosts file reads the same with a BOM, CRLF, capitals and junk", () => {
  const text =
    "\ufeff10.0.0.1\tNAS nas.lan # old\r\njunk here\r\n#10.0.0.9 nas\r\nFD00:0::1 nas\r\n10.0.0.1 nas\nfe80::1%eth0 gw";
  expect(Object.fromEntries(parseHosts(text))).toEqual({
    nas: ["10.0.0.1", "fd00::1"],
    "nas.lan": ["10.0.0.1"],
    gw: ["fe80::1%eth0"],
  });
});

test("resolv.conf reads the same with a BOM and CRLF, and gives the last search list", () => {
  const lines = [
    "nameserver 10.1",
    "nameserver junk",
    "domain old",
    "search A.lan b.lan.",
    "options rotate ndots:2",
  ];
  const conf = parseResolvConf(`\ufeff${lines.join("\r\n")}\r\n`);
  expect(conf).toEqual(parseResolvConf(lines.join("\n")));
  expect(conf).toMatchObject({
    nameservers: [{ ip: "10.0.0.1", port: 53 }],
    search: ["a.lan", "b.lan"],
    ndots: 2,
  });
});

test("any resolv.conf leaves a usable server", () => {
  const word = fc.oneof(
    fc.constantFrom("\nnameserver", "\noptions", "ndots:", "timeout:x", "0x", "::1", "%", "\n", "#"),
    fc.string(),
  );
  fc.assert(
    fc.property(fc.array(word), (words) => {
      const { nameservers, ndots, timeout } = parseResolvConf(words.join(" "));
      return (
        nameservers.length > 0 &&
        nameservers.every(({ ip }) => parseZonedIp(ip) === ip) &&
        ndots >= 0 &&
        timeout > 0
      );
    }),
    { seed: 1, numRuns: 500 },
  );
});

test.each([
  ["", ["files", "dns"]],
  ["hosts:dns files # mdns", ["dns", "files"]],
  ["hosts: files mdns4_minimal [NOTFOUND=return] dns", ["files", "other", "dns"]],
  ["hosts: mymachines resolve [!UNAVAIL=return] files myhostname dns", ["other", "files", "dns"]],
])("nsswitch.conf %j gives the sources %j", (text, sources) => {
  expect(parseHostSources(text)).toEqual(sources);
});

test("an answer gives the addresses at the end of its aliases, and damage gives no exception", () => {
  const reply = packet.encode({
    type: "response",
    flags: packet.RECURSION_AVAILABLE,
    answers: [
      { name: "other.test", type: "A", data: "192.0.2.9" },
      { name: "NAS.test", type: "CNAME", data: "Box.test" },
      { name: "box.test", type: "A", data: "192.0.2.1" },
    ],
  });
  expect(readAnswer(reply, "nas.test", "A").ips).toEqual(["192.0.2.1"]);
  fc.assert(
    fc.property(
      fc.array(fc.tuple(fc.nat(reply.length - 1), fc.nat(255))),
      fc.nat(reply.length),
      (changes, length) => {
        const damaged = Buffer.from(reply);
        for (const [at, byte] of changes) damaged[at] = byte;
        return readAnswer(damaged.subarray(0, length), "nas.test", "A").ips.every(
          (ip) => parseZonedIp(ip) === ip,
        );
      },
    ),
    { seed: 1, numRuns: 1000 },
  );
});

test("the families take turns, the preferred one first", () => {
  const ips = ["10.0.0.1", "10.0.0.2", "fd00::1", "fd00::2", "fd00::3"];
  expect(interleaveFamilies(ips, [6, 4])).toEqual(["fd00::1", "10.0.0.1", "fd00::2", "10.0.0.2", "fd00::3"]);
  expect(interleaveFamilies(ips, [4])).toEqual(["10.0.0.1", "10.0.0.2"]);
});

test("the cache shares and caps lookups, and keeps a fresh answer", async () => {
  const asked: string[] = [];
  const cache = new AnswerCache(async (name) => asked.push(name) && positiveAnswer(["10.0.0.1"], 60_000), 1);
  const [first, shared, over] = await Promise.all([cache.get("a"), cache.get("a"), cache.get("b")]);
  expect(shared).toBe(first);
  expect(over.failure).toContain("too many");
  expect(await cache.get("a")).toBe(first);
  expect(asked).toEqual(["a"]);
});

test("a full cache forgets the names that are not used, and keeps one that is", async () => {
  const asked: string[] = [];
  const lookUp = async (name) => asked.push(name) && positiveAnswer(["10.0.0.1"], 60_000);
  const cache = new AnswerCache(lookUp, 1, 4);
  for (let n = 0; n < 8; n++) for (const name of ["used", `once${n}`]) await cache.get(name);
  asked.length = 0;
  for (const name of ["used", "once0"]) await cache.get(name);
  expect(asked).toEqual(["once0"]);
});

test("a burst of invalidations costs one lookup", async () => {
  let lookups = 0;
  const cache = new AnswerCache(async () => positiveAnswer([`10.0.0.${++lookups}`], 60_000), 1);
  for (let dial = 0; dial < 20; dial++) {
    await cache.get("a");
    cache.invalidate("a");
  }
  expect(lookups).toBe(2);
});

test("an outdated answer stands in for a failure, but not for a name that is gone", async () => {
  for (const [next, ips] of [
    [failedAnswer("down"), ["10.0.0.1"]],
    [negativeAnswer(), []],
  ] as const) {
    const answers = [positiveAnswer(["10.0.0.1"], 60_000), next];
    const cache = new AnswerCache(async () => answers.shift(), 1);
    await cache.get("a");
    cache.expireAll();
    expect((await cache.get("a")).ips).toEqual(ips);
    expect(answers).toEqual([]);
  }
});

scenario("modes order the families, hosts come first, and a client's name is not searched for", async () => {
  const server = await startUpstream();
  server.set("listed.test", ["192.0.2.9"]);
  const etc = makeTempDir();
  writeFileSync(join(etc, "hosts"), "10.0.0.1 listed.test\n");
  const resolverFor = (mode, searchRequested = false) =>
    new Resolver({ nameservers: [server], search: ["test"], searchRequested, mode }, etc);
  expect(await resolverFor("ipv6_first").resolve("real")).toMatchObject({
    ips: ["2001:db8::1", "192.0.2.1"],
  });
  const resolver = resolverFor("ipv4_only");
  expect(await resolver.resolve("real")).toMatchObject({ ips: ["192.0.2.1"] });
  expect(await resolver.resolve("listed.test")).toMatchObject({ ips: ["10.0.0.1"] });
  expect(await resolver.resolve("real.")).toMatchObject({ error: "no IPv4 address" });
  expect(await resolver.resolve("real", { requested: true })).toMatchObject({ error: "no IPv4 address" });
  expect(await resolverFor("ipv4_only", true).resolve("real", { requested: true })).toMatchObject({
    ips: ["192.0.2.1"],
  });
});

scenario("only a public address that a client chose is kept for a long TTL", async () => {
  const server = await startUpstream();
  server.set("site.test", ["203.0.113.1"], 600);
  server.set("container.test", ["172.17.0.2"], 600);
  const resolver = new Resolver({ nameservers: [server], mode: "ipv4_first" }, makeTempDir());
  const isKeptLong = async (name, requested) => (await resolver.resolve(name, { requested })).ttl > 5000;
  expect(await isKeptLong("site.test", true)).toBe(true);
  expect(await isKeptLong("site.test", false)).toBe(false);
  expect(await isKeptLong("container.test", true)).toBe(false);
});

scenario(
  "the next name server stands in for a silent one, which is preferred again once it answers",
  async () => {
    const [first, second] = [await startUpstream(), await startUpstream()];
    first.setMode("hang");
    const resolver = new Resolver({ nameservers: [first, second], mode: "ipv4_only" }, makeTempDir());
    expect(await resolver.resolve("real.test")).toMatchObject({ ips: ["192.0.2.1"] });
    first.set("inside.test", ["10.0.0.1"]);
    first.setMode("answer");
    await until("the first server's name", async () => "ips" in (await resolver.resolve("inside.test")));
  },
);
