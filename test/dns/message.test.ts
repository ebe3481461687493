import { expect, test } from "bun:test";
import packet from "dns-packet";
import * as fc from "fast-check";
import { parseRangesOrThrow } from "../../src/address/range.ts";
import { describeType, QueryActivity } from "../../src/dns/server/activity.ts";
import { DnsResponder } from "../../src/dns/server/responder.ts";
import { encodeFrame, FrameReader } from "../../src/dns/wire/frames.ts";
import { isReplyTo, readMessage } from "../../src/dns/wire/message.ts";
import { edns, query } from "./client.ts";

const seeded = { seed: 53, numRuns: 500 };

test("what dns-packet writes reads the same, and no shorter part of it reads at all", () => {
  const ips = fc.array(fc.ipV4(), { maxLength: 3 });
  fc.assert(
    fc.property(
      fc.domain(),
      ips,
      fc.integer({ min: 1, max: 65_535 }),
      fc.nat(),
      (name, addresses, size, cut) => {
        const answers = addresses.map((data) => ({ name, type: "A" as const, data }));
        const bytes = query(name.toUpperCase(), "MX", { answers, ...edns(size) });
        expect(readMessage(bytes)).toMatchObject({
          question: { name, type: 15 },
          addresses,
          edns: { payloadSize: size },
        });
        expect(readMessage(bytes.subarray(0, cut % bytes.length))).toBeString();
      },
    ),
    seeded,
  );
});

test("any damage to a query gives a well-formed reply or none, and a bounded, printable record", async () => {
  const activity = new QueryActivity();
  const responder = new DnsResponder(
    {
      address: { kind: "ip", ip: "127.0.0.1", port: 1 },
      ...{ redirect: ["*.test"], redirectRoutes: false, drop: [], ipv4: ["10.0.0.2"], ipv6: [], ttl: 1000 },
      allow: parseRangesOrThrow("loopback"),
    },
    { logger: { throttled() {}, debug() {} }, hasRoute: () => false, resolve: () => Promise.reject() },
    activity,
  );
  await fc.assert(
    fc.asyncProperty(fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 3 }), async (changes) => {
      const bytes = query("www.example.test", "A", edns(1232));
      for (const [at, value] of changes) bytes[at % bytes.length] = value;
      const reply = await responder.respond(bytes, { kind: "ip", ip: "127.0.0.1", port: 2 }, "udp");
      if (bytes[2] & 0x80) expect(reply).toBeUndefined();
      else expect(packet.decode(reply)).toMatchObject({ type: "response", id: bytes.readUInt16BE() });
    }),
    { ...seeded, numRuns: 3000 },
  );
  expect(activity.queries).toHaveLength(1000);
  expect(activity.queries.filter(({ name }) => /[^\w.*\\-]/.test(name))).toEqual([]);
});

test("a dot inside a label does not split it, and a long name is refused", () => {
  const bytes = query("aXb.test");
  bytes[bytes.indexOf("X")] = ".".charCodeAt(0);
  expect(readMessage(bytes)).toMatchObject({ question: { name: "a\\046b.test" } });
  const nameOf = (last: number) => [63, 63, 63, last].map((length) => "a".repeat(length)).join(".");
  expect(readMessage(query(nameOf(61)))).toBeObject();
  expect(readMessage(query(nameOf(62)))).toBe("its name is over 255 bytes long");
});

test("a reply without a question counts only as an error", () => {
  const bare = (flags: number) =>
    isReplyTo(packet.encode({ id: 7, type: "response", flags }), query("a.test"));
  expect([bare(0), bare(1)]).toEqual([false, true]);
});

test("types are named as dig names them", () => {
  expect([1, 15, 65, 999].map(describeType)).toEqual(["A", "MX", "HTTPS", "TYPE999"]);
});

test("frames survive any splitting", () => {
  fc.assert(
    fc.property(
      fc.array(fc.uint8Array({ maxLength: 300, size: "max" })),
      fc.integer({ min: 1, max: 400 }),
      (sent, step) => {
        const messages = sent.map((bytes) => Buffer.from(bytes));
        const stream = Buffer.concat(messages.map(encodeFrame));
        const reader = new FrameReader();
        const read = [];
        for (let at = 0; at < stream.length; at += step) {
          reader.push(stream.subarray(at, at + step));
          for (let message = reader.next(); message; message = reader.next()) read.push(message);
        }
        expect(read).toEqual(messages);
        expect(reader.isEmpty).toBe(true);
      },
    ),
    { ...seeded, numRuns: 100 },
  );
});
