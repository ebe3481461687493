import { expect, test } from "bun:test";
import packet from "dns-packet";
import * as fc from "fast-check";
import { padQuery, unpadReply } from "../../src/dns/transport/quic-padding.ts";
import { readMessage } from "../../src/dns/wire/message.ts";
import { edns, query } from "./client.ts";

const seeded = { seed: 9250, numRuns: 200 };
const option = fc.record({
  code: fc.constantFrom(10, 11, 12, 65_001),
  data: fc.uint8Array({ minLength: 2, maxLength: 150 }).map((bytes) => Buffer.from(bytes)),
});

test("a query fills whole blocks, and unpadding gives it back without the options of one hop", () => {
  fc.assert(
    fc.property(fc.domain(), fc.option(fc.array(option, { maxLength: 4 })), (name, options) => {
      const withOptions = (list) => query(name, "A", list ? edns(4096, { options: list }) : {});
      const padded = padQuery(withOptions(options));
      const kept = options?.filter(({ code }) => code !== 11 && code !== 12);
      expect(padded.length % 128).toBe(0);
      expect(packet.decode(padded).additionals).toMatchObject([{ options: [...(kept ?? []), { code: 12 }] }]);
      expect(unpadReply(padded, withOptions(options))).toEqual(withOptions(kept));
    }),
    seeded,
  );
});

test("a signed query is left as it is", () => {
  const signature = { name: "key", type: "TSIG", data: Buffer.alloc(40, 1) };
  for (const before of [[], edns(1232).additionals ?? []]) {
    const signed = query("a.test", "A", { additionals: [...before, signature as packet.Answer] });
    expect(padQuery(signed)).toEqual(signed);
  }
});

test("a damaged message that can be read still can be after padding or unpadding", () => {
  const original = query("a.test", "A", edns(1232, { options: [{ code: 11 }, { code: 12, length: 4 }] }));
  const damage = fc.array(fc.tuple(fc.nat(original.length - 1), fc.nat(12)), { maxLength: 3 });
  fc.assert(
    fc.property(damage, (changes) => {
      const bytes = Buffer.from(original);
      for (const [at, value] of changes) bytes[at] = value;
      for (const result of [padQuery(bytes), unpadReply(bytes, original), unpadReply(bytes, query("a.test"))])
        expect(typeof readMessage(result)).toBe(typeof readMessage(bytes));
    }),
    seeded,
  );
});
