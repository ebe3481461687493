import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { MAX_HELLO_LENGTH, parseClientHello } from "../../src/protocol/client-hello.ts";
import { hasCaptures, readCapture } from "../support/captures.ts";
import { buildHello, recordHello } from "../support/hello.ts";

const parse = (bytes) => parseClientHello(bytes, bytes.length);
const hellos = fc.record({
  name: fc.option(fc.domain(), { nil: undefined }),
  alpn: fc.option(fc.array(fc.stringMatching(/^[a-z0-9/.]{1,12}$/), { minLength: 1, maxLength: 4 }), {
    nil: undefined,
  }),
  padding: fc.nat(3000),
  recordSize: fc.oneof(fc.integer({ min: 1, max: 50 }), fc.integer({ min: 1, max: 16384 })),
  ech: fc.boolean(),
});

test("a real client's hello gives its name and protocols", async () => {
  const hello = await recordHello({ name: "app.example.com", alpn: ["h2", "http/1.1"] });
  expect(parse(hello)).toEqual({ status: "complete", name: "app.example.com", alpn: ["h2", "http/1.1"] });
});

test("any record size and any trailing bytes give the same hello", () => {
  fc.assert(
    fc.property(hellos, fc.uint8Array(), (options, trailing) => {
      const bytes = Buffer.concat([buildHello(options), trailing]);
      expect(parse(bytes)).toEqual({ status: "complete", name: options.name, alpn: options.alpn ?? [] });
    }),
    { seed: 1 },
  );
});

test("a part of a hello is incomplete, and never asks for more than the whole", () => {
  fc.assert(
    fc.property(hellos, fc.nat(), (options, cut) => {
      const bytes = buildHello(options);
      const length = cut % bytes.length;
      const result = parseClientHello(bytes, length);
      expect(result.status).toBe("incomplete");
      expect(result.needed).toBeGreaterThan(length);
      expect(result.needed).toBeLessThanOrEqual(bytes.length);
    }),
    { seed: 2, numRuns: 500 },
  );
});

test("damaged bytes never throw, and what lies past the length is never read", () => {
  const damage = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 4 });
  fc.assert(
    fc.property(hellos, damage, fc.nat(40), (options, changes, cut) => {
      const whole = buildHello({ ...options, padding: options.padding % 20 });
      for (const [at, byte] of changes) whole[at % whole.length] = byte;
      const length = whole.length - cut;
      expect(parseClientHello(whole, length)).toEqual(parse(new Uint8Array(whole.subarray(0, length))));
    }),
    { seed: 3, numRuns: 3000 },
  );
});

test("the largest hello is read, and a larger one is refused from its first nine bytes", () => {
  expect(parse(buildHello({ name: "a.test", size: MAX_HELLO_LENGTH + 4 })).name).toBe("a.test");
  expect(parseClientHello(buildHello({ name: "a.test", size: MAX_HELLO_LENGTH + 5 }), 9).status).toBe(
    "oversized",
  );
});

test("tiny records cannot stretch a hello without bound", () => {
  const bytes = buildHello({ name: "a.test", size: 60_000, recordSize: 1 });
  expect(parseClientHello(bytes, 140_000).status).toBe("oversized");
});

test("a second server name is refused, since the backend might read that one", () => {
  const second = { type: 0, data: Buffer.from("\x00\x09\x00\x00\x06b.test", "latin1") };
  expect(parse(buildHello({ name: "a.test", extensions: [second] })).status).toBe("malformed");
});

test("other protocols are told apart by their first two bytes", () => {
  for (const start of ["G", "SSH-2.0", "\x16\x00", "\x80\x2e"]) {
    expect(parse(Buffer.from(start, "latin1")).status).toBe("not_tls");
  }
});

if (hasCaptures) {
  test("Firefox's hello is read", () => {
    const bytes = readCapture("TLS_ClientHello_Firefox_126");
    expect(parseClientHello(bytes, bytes.length)).toMatchObject({ name: "client.tlsfingerprint.io" });
  });
}
