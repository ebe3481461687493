// test/interop/dnscrypt.test.ts checks the ciphers and the transport against a real server.
import { expect, test } from "bun:test";
import { diffieHellman, generateKeyPairSync } from "node:crypto";
import { createBox } from "../../src/dns/dnscrypt/box.ts";
import { chooseCertificate, importPublicKey } from "../../src/dns/dnscrypt/certificate.ts";
import { DnsCryptSession } from "../../src/dns/dnscrypt/session.ts";
import { certificateReply, makeProvider } from "../support/dnscrypt.ts";

const provider = makeProvider();
const { certify } = provider;
const NOW = 1000;
const choose = (...certificates: Buffer[]) =>
  chooseCertificate(certificateReply(...certificates), provider, NOW * 1000);

test("the highest serial is chosen among certificates that are signed, valid and supported", () => {
  const chosen = choose(
    certify({ serial: 1 }),
    certify({ serial: 2, version: 1 }),
    certify({ serial: 2, from: NOW, until: NOW, extensions: "later additions" }),
    certify({ serial: 3, until: NOW - 1 }),
    certify({ serial: 4, from: NOW + 1 }),
    certify({ serial: 5, version: 3 }),
    makeProvider().certify({ serial: 6 }),
  );
  expect(chosen).toMatchObject({ serial: 2, construction: 2 });
});

test.each([
  ["no certificate for 2.dnscrypt-cert.dns.test", certify().subarray(0, -1)],
  ["ciphers other than", certify({ version: 3 })],
  ["not signed by the stamp's provider key", Buffer.concat([certify(), Buffer.of(0)])],
  ["expired at 1970-01-01T00:16:39Z", certify({ until: NOW - 1 })],
  ["not valid until 1970-01-01T00:16:41Z", certify({ from: NOW + 1 })],
])("a server can fail with: %s", (message, certificate) => {
  expect(() => choose(certificate)).toThrow(message);
});

test.each(["00", "01", "e0eb7a7c3b41b8ae1656e3faf19fc46ada098deb9c32b1fd866205165f49b800"])(
  "the weak server key %s is refused",
  (hex) => {
    const certificate = choose(certify({ serverKey: Buffer.from(hex.padEnd(64, "0"), "hex") }));
    expect(() => new DnsCryptSession(certificate)).toThrow("weak key");
  },
);

test.each([1, 2] as const)(
  "construction %d pads queries, and takes only the intact reply to each",
  (version) => {
    const { publicKey, privateKey } = generateKeyPairSync("x25519");
    const serverKey = publicKey.export({ format: "der", type: "spki" }).subarray(-32);
    const session = new DnsCryptSession(choose(certify({ version, serverKey })));
    const lengths = [10, 255, 256].map(
      (length) => session.encrypt(Buffer.alloc(length), 256).bytes.length - 68,
    );
    expect(lengths).toEqual([256, 256, 320]);

    const { bytes, decryptReply } = session.encrypt(Buffer.from("query"), 0);
    const clientKey = importPublicKey("X25519", bytes.subarray(8, 40));
    const box = createBox(version, diffieHellman({ privateKey, publicKey: clientKey }));
    const nonce = Buffer.concat([bytes.subarray(40, 52), Buffer.alloc(12, 7)]);
    const replyOf = (padded: string) =>
      Buffer.concat([Buffer.from("r6fnvWj8"), nonce, box(nonce).encrypt(Buffer.from(padded, "latin1"))]);
    const reply = replyOf("reply\0\x80\0\0");
    expect(decryptReply(reply)?.toString()).toBe("reply\0");
    expect(decryptReply(replyOf("unpadded\0"))).toBeUndefined();
    expect(session.encrypt(Buffer.from("query"), 0).decryptReply(reply)).toBeUndefined();
    for (const [at, byte] of reply.entries()) {
      expect(decryptReply(reply.subarray(0, at))).toBeUndefined();
      expect(decryptReply(Buffer.from(reply).fill(byte ^ 1, at, at + 1))).toBeUndefined();
    }
  },
);
