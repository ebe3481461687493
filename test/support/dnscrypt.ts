// A DNSCrypt provider, for the certificates that a real server would not sign or serve.
import { generateKeyPairSync, type KeyObject, randomBytes, sign } from "node:crypto";
import packet from "dns-packet";

const rawKey = (key: KeyObject) => Buffer.from(key.export({ format: "jwk" }).x as string, "base64url");

export function makeProvider() {
  const { publicKey, privateKey } = generateKeyPairSync("ed25519");
  const certify = ({
    version = 2,
    serial = 1,
    from = 0,
    until = 2 ** 32 - 1,
    serverKey = rawKey(generateKeyPairSync("x25519").publicKey),
    extensions = "",
  } = {}) => {
    const numbers = Buffer.alloc(12);
    for (const [index, value] of [serial, from, until].entries()) numbers.writeUInt32BE(value, 4 * index);
    const signed = Buffer.concat([serverKey, randomBytes(8), numbers, Buffer.from(extensions)]);
    return Buffer.concat([
      Buffer.from("DNSC"),
      Buffer.of(0, version, 0, 0),
      sign(null, signed, privateKey),
      signed,
    ]);
  };
  return { name: "2.dnscrypt-cert.dns.test", publicKey: rawKey(publicKey).toString("hex"), certify };
}

/** A reply with a TXT record for each certificate, split into strings as a long one must be. */
export const certificateReply = (...certificates: Buffer[]) =>
  packet.encode({
    type: "response",
    answers: certificates.map((it) => ({
      name: "a",
      type: "TXT",
      data: [it.subarray(0, 99), it.subarray(99)],
    })),
  });
