import { expect, test } from "bun:test";
import packet from "dns-packet";
import * as fc from "fast-check";
import { Pattern } from "../../src/address/pattern.ts";
import { mayMatchBelow } from "../../src/dns/server/may-match-below.ts";
import { buildReply } from "../../src/dns/server/reply.ts";
import { rewriteReply } from "../../src/dns/server/rewrite.ts";
import { DnsRules } from "../../src/dns/server/rules.ts";
import { type DnsMessage, readMessage } from "../../src/dns/wire/message.ts";
import { query } from "./client.ts";

const [SERVFAIL, NXDOMAIN] = [2, 3];
const rules = new DnsRules(
  { redirect: ["app.lan.test"], drop: ["ads.*.test"], ipv4: ["10.0.0.2"], ipv6: [], ttl: 45_000 } as never,
  {} as never,
);

const record = (name, type, data, ttl = 300) => ({ name, type, data, ttl });
const alias = (name, target, ttl?) => record(name, "CNAME", target, ttl);
const MAIL = { preference: 5, exchange: "mail.cdn.example" };
const REAL_SOA = record("lan.test", "SOA", { mname: "ns.lan.test", rname: "me.lan.test", minimum: 900 });
const ownSoa = (name) => ({ name, type: "SOA", ttl: 45, data: { minimum: 45 } });
const empty = (zone) => ({ rcode: "NOERROR", answers: [], authorities: [ownSoa(zone)] });

/** What a client gets of the reply: "dropped", "unchanged", or another message. */
function rewriteBytes(bytes) {
  const reply = readMessage(bytes) as DnsMessage;
  const { outcome, parts } = rewriteReply(reply, rules);
  if (outcome === "dropped") return outcome;
  return parts ? packet.decode(buildReply(reply, parts)) : "unchanged";
}

const rewrite = (name, type, answers, more = {}) =>
  rewriteBytes(query(name, type, { type: "response", answers, ...more }));

test("a redirected name gets the records at the end of its chain, for no longer than any link lasts", () => {
  const chain = [alias("APP.lan.test", "a.example"), alias("a.example", "b.example", 20)];
  expect(rewrite("app.lan.test", "MX", [record("b.example", "MX", MAIL), ...chain])).toMatchObject({
    answers: [record("app.lan.test", "MX", MAIL, 20)],
  });
});

test("a chain that ends in nothing, in a loop or in a zone's own records gives an empty answer", () => {
  const chain = [alias("app.lan.test", "a.example")];
  for (const flags of [0, NXDOMAIN])
    expect(rewrite("app.lan.test", "TXT", chain, { flags })).toMatchObject(empty("app.lan.test"));
  const loop = [...chain, alias("a.example", "app.lan.test")];
  expect(rewrite("app.lan.test", "TXT", loop)).toMatchObject(empty("app.lan.test"));
  const zone = [...chain, record("a.example", "NS", "ns.example")];
  expect(rewrite("app.lan.test", "NS", zone)).toMatchObject(empty("lan.test"));
  expect(rewrite("app.lan.test", "TXT", chain, { flags: SERVFAIL })).toMatchObject({
    rcode: "SERVFAIL",
    answers: [],
  });
});

test("an alias of a redirected name leads to the router, whatever the upstream knows of that name", () => {
  const first = alias("www.example", "app.lan.test");
  const chain = [first, alias("app.lan.test", "a.example")];
  const redirected = { rcode: "NOERROR", answers: [first, record("app.lan.test", "A", "10.0.0.2", 45)] };
  expect(rewrite("www.example", "A", [...chain, record("a.example", "A", "192.0.2.1")])).toMatchObject(
    redirected,
  );
  expect(rewrite("www.example", "A", [first], { flags: NXDOMAIN })).toMatchObject(redirected);
  for (const [type, data] of [
    ["AAAA", "2001:db8::1"],
    ["UNKNOWN_65", Buffer.of(0, 1, 0)],
  ])
    expect(rewrite("www.example", type, [...chain, record("a.example", type, data)])).toMatchObject({
      answers: [first],
      authorities: [ownSoa("app.lan.test")],
    });
  expect(rewrite("www.example", "MX", [...chain, record("a.example", "MX", MAIL)])).toMatchObject({
    answers: [first, record("app.lan.test", "MX", MAIL)],
  });
  for (const type of ["CNAME", "ANY"])
    expect(rewrite("www.example", type, chain)).toMatchObject({ answers: [first] });
});

test("an alias of a dropped name is dropped", () => {
  const chain = [alias("www.example", "ads.x.test"), alias("ads.x.test", "a.example")];
  expect(rewrite("www.example", "A", [...chain, record("a.example", "A", "192.0.2.1")])).toBe("dropped");
});

test("real addresses do not ride along in another answer", () => {
  const additionals = ["app.lan.test", "ads.x.test", "mail.example"].map((it) =>
    record(it, "A", "192.0.2.1"),
  );
  const answers = [record("lan.test", "MX", { preference: 1, exchange: "app.lan.test" })];
  expect(rewrite("lan.test", "MX", answers, { additionals })).toMatchObject({
    answers,
    additionals: [{ name: "mail.example" }],
  });
});

test("a DNAME above a redirected name is withheld, and its CNAME for another name is not", () => {
  const under = (zone, name) => [
    record(zone, "DNAME", "new.example"),
    alias(`${name}.${zone}`, `${name}.new.example`),
  ];
  expect(rewrite("www.lan.test", "A", under("lan.test", "www"))).toMatchObject({
    answers: [{ type: "CNAME" }],
  });
  expect(rewrite("app.lan.test", "TXT", under("lan.test", "app"))).toMatchObject(empty("app.lan.test"));
  expect(rewrite("lan.test", "DNAME", under("lan.test", "www").slice(0, 1))).toMatchObject(empty("lan.test"));
  expect(rewrite("www.old.example", "A", under("old.example", "www"))).toBe("unchanged");
});

test("a reply that gives nothing away goes as it came", () => {
  const chain = [alias("www.example", "a.example"), record("a.example", "A", "192.0.2.1")];
  expect(rewrite("www.example", "A", chain)).toBe("unchanged");
  expect(rewrite("app.lan.test", "MX", [record("app.lan.test", "MX", MAIL)])).toBe("unchanged");
  expect(rewrite("app.lan.test", "MX", [], { authorities: [REAL_SOA] })).toBe("unchanged");
});

/** app.lan.test is an alias of cdn.lan.test, which has one record. Every name points into the question. */
function compressedReply(type, data) {
  const head = query("app.lan.test", type, { type: "response" });
  head.writeUInt16BE(2, 6);
  const fields = (typeBytes, length) => [...typeBytes, 0, 1, 0, 0, 0, 60, 0, length];
  const cname = [0xc0, 12, ...fields([0, 5], 6), 3, ...Buffer.from("cdn"), 0xc0, 16];
  const last = [0xc0, head.length + 12, ...fields(head.subarray(-4, -2), data.length), ...data];
  return Buffer.of(...head, ...cname, ...last);
}

test("names inside records are written out, since what they pointed to is gone", () => {
  const cdn = [0xc0, 42];
  const dataOf = (type, data) => rewriteBytes(compressedReply(type, data)).answers[0].data;
  expect(dataOf("MX", [0, 5, ...cdn])).toEqual({ preference: 5, exchange: "cdn.lan.test" });
  expect(dataOf("MX", [0, 0, 0])).toEqual({ preference: 0, exchange: "." });
  expect(dataOf("PTR", cdn)).toBe("cdn.lan.test");
  expect(dataOf("SRV", [0, 1, 0, 2, 0, 3, ...cdn])).toMatchObject({ port: 3, target: "cdn.lan.test" });
  expect(dataOf("NAPTR", [0, 1, 0, 2, 1, 83, 0, 0, ...cdn])).toMatchObject({
    flags: "S",
    replacement: "cdn.lan.test",
  });
  expect(() => dataOf("PTR", [0xc0, 60])).toThrow("its reply is malformed");
});

test("any damage to a reply gives a readable one, or says that it is malformed", () => {
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 3 }), (changes) => {
      const bytes = compressedReply("MX", [0, 5, 0xc0, 42]);
      for (const [at, value] of changes) bytes[at % bytes.length] = value;
      const reply = readMessage(bytes);
      if (typeof reply === "string") return;
      let parts: unknown;
      try {
        parts = rewriteReply(reply, rules).parts;
      } catch (error) {
        return void expect(error.message).toStartWith("its reply is malformed");
      }
      if (parts) expect(readMessage(buildReply(reply, parts))).toBeObject();
    }),
    { seed: 53, numRuns: 3000 },
  );
});

test("a glob that matches a name may match below each of its parents", () => {
  const text = (...units) => fc.string({ unit: fc.constantFrom(...units), minLength: 1, maxLength: 5 });
  fc.assert(
    fc.property(text("a", "b", ".a", "*", "?"), text("a", "b", ".a"), (glob, filler) => {
      const name = glob.replaceAll("*", filler).replaceAll("?", "b");
      expect(new Pattern("glob", glob).test(name)).toBe(true);
      for (const { index } of name.matchAll(/\./g))
        expect(mayMatchBelow(glob, name.slice(index + 1))).toBe(true);
    }),
    { seed: 53, numRuns: 300 },
  );
  expect(mayMatchBelow("*.Bücher.test.", "xn--bcher-kva.test")).toBe(true);
  expect(["a.test", "*.b.test", "xa.test"].filter((glob) => mayMatchBelow(glob, "a.test"))).toEqual([]);
});
