import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { parseLongHeader, VERSION_1, VERSION_2 } from "../../src/protocol/quic/header.ts";
import { HelloReader } from "../../src/protocol/quic/hello-reader.ts";
import { decryptInitial, deriveInitialKeys, encodeConnectionClose } from "../../src/protocol/quic/initial.ts";
import { hasCaptures, readCapture } from "../support/captures.ts";
import { cryptoFrame, initialPacket, longPacket, protect, quicHello } from "../support/quic.ts";

const ID = Buffer.from("8394c8f03e515708", "hex");
const hex = (keys) => Object.values(keys).map((bytes) => bytes.toString("hex"));

function read(...datagrams) {
  const reader = new HelloReader(parseLongHeader(datagrams[0], 0));
  return datagrams.map((datagram) => reader.read(datagram)).at(-1);
}

// Appendix A.1 of RFC 9001 and of RFC 9369.
test.each([
  [
    VERSION_1,
    "client",
    ["1f369613dd76d5467730efcbe3b1a22d", "fa044b2f42a3fd3b46fb255c", "9f50449e04a0e810283a1e9933adedd2"],
  ],
  [
    VERSION_1,
    "server",
    ["cf3a5331653c364c88f0f379b6067e37", "0ac1493ca1905853b0bba03e", "c206b8d9b9f0f37644430b490eeaa314"],
  ],
  [
    VERSION_2,
    "client",
    ["8b1a0bc121284290a29e0971b5cd045d", "91f73e2351d8fa91660e909f", "45b95e15235d6f45a6b19cbcb0294ba9"],
  ],
  [
    VERSION_2,
    "server",
    ["82db637861d55e1d011f19ea71d5d2a7", "dd13c276499c0249d3310652", "edf6d05c83121201b436e16877593c3a"],
  ],
])("version %d derives the RFC's keys for the %s", (version, side, keys) => {
  expect(hex(deriveInitialKeys({ version, destination: ID.toString("latin1") }, side))).toEqual(keys);
});

// Appendix A.2 of each. The packet is rebuilt from its plain text, and must start as the RFC's does.
test.each([
  ["c300000001", "c000000001088394c8f03e5157080000449e7b9aec34d1b1c98dd7689fb8ec11d242b123dc9b"],
  ["d36b3343cf", "d76b3343cf088394c8f03e5157080000449ea0c95e82ffe67b6abcdb4298b485dd04de806071"],
])("the RFC's client Initial %s is read", (start, expected) => {
  const frame = [
    "060040f1010000ed0303ebf8fa56f12939b9584a3896472ec40bb863cfd3e86804fe3a47f06a2b69484c000004130113",
    "02010000c000000010000e00000b6578616d706c652e636f6dff01000100000a00080006001d00170018001000070005",
    "04616c706e000500050100000000003300260024001d00209370b2c9caa47fbabaf4559fedba753de171fa71f50f1ce1",
    "5d43e994ec74d748002b0003020304000d0010000e0403050306030203080408050806002d00020101001c0002400100",
    "3900320408ffffffffffffffff05048000ffff07048000ffff0801100104800075300901100f088394c8f03e51570806",
    "048000ffff",
  ];
  const head = Buffer.from(`${start}088394c8f03e5157080000449e00000002`, "hex");
  const packet = protect(head, Buffer.concat([Buffer.from(frame.join(""), "hex")], 1162));
  expect(packet.toString("hex")).toStartWith(expected);
  if (start.startsWith("c3")) expect(packet.toString("hex")).toEndWith("e221af44860018ab0856972e194cd934");
  expect(read(packet)).toEqual({ status: "complete", name: "example.com", alpn: ["alpn"] });
});

test("a hello is read from frames that are cut anywhere, repeated and in any order", () => {
  const hello = quicHello({ name: "app.test", size: 2500 });
  const cuts = fc.uniqueArray(fc.integer({ min: 1, max: hello.length - 1 }), { maxLength: 12 });
  const property = fc.property(
    cuts,
    fc.array(fc.nat(), { minLength: 13 }),
    fc.constantFrom(VERSION_1, VERSION_2),
    (at, order, version) => {
      const edges = [0, ...at.sort((a, b) => a - b), hello.length];
      const frames = edges
        .slice(1)
        .map((end, index) => ({ frame: cryptoFrame(hello, edges[index], end), rank: order[index] }));
      const packets = frames
        .sort((a, b) => a.rank - b.rank)
        .map(({ frame }, number) => initialPacket(ID, [Buffer.of(1, 0, 0), frame], { version, number }));
      if (packets.length > 1) expect(read(...packets.slice(1)).status).toBe("incomplete");
      expect(read(packets[0], ...packets)).toEqual({ status: "complete", name: "app.test", alpn: ["h3"] });
    },
  );
  fc.assert(property, { seed: 25, numRuns: 60 });
});

test("Initials are found among coalesced packets, past an ACK", () => {
  const hello = quicHello({ name: "app.test" });
  const first = initialPacket(ID, [Buffer.of(2, 5, 0, 1, 0, 1, 1), cryptoFrame(hello, 0, 50)], { size: 0 });
  const second = initialPacket(ID, [cryptoFrame(hello, 50)], { number: 1 });
  expect(read(Buffer.concat([first, longPacket("early", ID, ID), second])).name).toBe("app.test");
});

test("frames that disagree, or lie past the limit, are refused", () => {
  const [a, b] = [quicHello({ name: "a.test", size: 900 }), quicHello({ name: "b.test", size: 900 })];
  expect(read(initialPacket(ID, [cryptoFrame(a, 1), cryptoFrame(b)]))).toMatchObject({ status: "malformed" });
  expect(read(initialPacket(ID, [cryptoFrame(Buffer.alloc(70_000), 69_990)]))).toMatchObject({
    status: "oversized",
  });
});

test("no frames make the reader throw, and no change to a packet goes unnoticed", () => {
  const packet = initialPacket(ID, [cryptoFrame(quicHello({ name: "app.test" }))]);
  const bytes = fc.array(fc.oneof(fc.nat(7), fc.nat(255)), { maxLength: 60 });
  const property = fc.property(bytes, fc.nat(packet.length - 1), (frames, at) => {
    expect(read(initialPacket(ID, [Buffer.from(frames)], { size: 4 })).status).not.toBe("complete");
    const changed = Buffer.from(packet);
    changed[at] ^= 0x01;
    if (parseLongHeader(changed, 0)) expect(read(changed).status).toBe("incomplete");
  });
  fc.assert(property, { seed: 25, numRuns: 300 });
});

test.each([VERSION_1, VERSION_2])(
  "a refusal in version %d is a CONNECTION_CLOSE that the client can open",
  (version) => {
    const first = parseLongHeader(initialPacket(ID, [], { version }), 0);
    const close = encodeConnectionClose(first, 112);
    const header = parseLongHeader(close, 0);
    expect(header).toMatchObject({ type: "initial", version, destination: "client" });
    expect(decryptInitial(close, header, deriveInitialKeys(first, "server")).toString("hex")).toBe(
      "1c41700000",
    );
  },
);

if (hasCaptures) {
  test.each([
    [["Chrome_125_PKN1", "Chrome_125_PKN2"]],
    [["Chrome_125_PKN2", "Chrome_125_PKN1"]],
    [["Firefox_126"]],
    [["Firefox_126_0-RTT"]],
  ])("the capture %j is read", (names) => {
    const datagrams = names.map((name) => readCapture(`QUIC_IETF_${name}`));
    expect(read(...datagrams)).toMatchObject({ name: "quic.tlsfingerprint.io", alpn: ["h3"] });
  });
}
