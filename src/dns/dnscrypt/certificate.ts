// A DNSCrypt server publishes its short-term keys in TXT records, signed by its provider's long-term key.
import { createPublicKey, type KeyObject, verify } from "node:crypto";
import packet from "dns-packet";
import type { DnsCryptProvider } from "../../model/dns-upstream.ts";
import { ignoreErrors } from "../../util/ignore-errors.ts";
import { CONSTRUCTIONS, type Construction } from "./box.ts";

const MAGIC = "DNSC";
/** The signature covers everything from the server's key on, including any extensions after the last field. */
const OFFSET = {
  construction: 4,
  signature: 8,
  serverKey: 72,
  clientMagic: 104,
  serial: 112,
  validFrom: 116,
  validUntil: 120,
  extensions: 124,
};

export interface DnsCryptCertificate {
  construction: Construction;
  /** An X25519 public key. */
  serverKey: Buffer;
  /** Each query starts with this, to tell the server which of its keys to use. */
  clientMagic: Buffer;
  serial: number;
  /** These are Unix times in seconds, and both are inclusive. */
  validFrom: number;
  validUntil: number;
}

export class NoUsableCertificate extends Error {}

export function certificateQuery({ name }: DnsCryptProvider): Buffer {
  return packet.encode({ flags: packet.RECURSION_DESIRED, questions: [{ name, type: "TXT" }] });
}

/** Returns the valid certificate with the highest serial in a reply. If there is none, throws an error that says why. */
export function chooseCertificate(
  reply: Buffer,
  provider: DnsCryptProvider,
  now: number,
): DnsCryptCertificate {
  const records = textRecordsOf(reply).filter(
    (record) => record.length >= OFFSET.extensions && record.toString("latin1", 0, MAGIC.length) === MAGIC,
  );
  if (records.length === 0)
    throw new NoUsableCertificate(
      `it offers no certificate for ${provider.name}. Its certificates may have expired, or the stamp may be out of date`,
    );
  const supported = records.filter((record) => record.readUInt16BE(OFFSET.construction) in CONSTRUCTIONS);
  if (supported.length === 0)
    throw new NoUsableCertificate("its certificates are for ciphers other than XSalsa20 and XChaCha20");

  const providerKey = importPublicKey("Ed25519", Buffer.from(provider.publicKey, "hex"));
  const signed = supported
    .filter((record) => isSignedBy(record, providerKey))
    .map(readCertificate)
    .sort((a, b) => b.serial - a.serial || b.construction - a.construction);
  const [newest] = signed;
  if (!newest)
    throw new NoUsableCertificate(
      "its certificate is not signed by the stamp's provider key. Check that the stamp is current",
    );

  const valid = signed.find((certificate) => isValidAt(certificate, now));
  if (valid) return valid;
  const fault =
    now < newest.validFrom * 1000
      ? `is not valid until ${formatUnixTime(newest.validFrom)}`
      : `expired at ${formatUnixTime(newest.validUntil)}`;
  throw new NoUsableCertificate(`its certificate ${fault}. Check this machine's clock, and the server's`);
}

/** `now` is in milliseconds. */
export function isValidAt({ validFrom, validUntil }: DnsCryptCertificate, now: number): boolean {
  const seconds = Math.floor(now / 1000);
  return seconds >= validFrom && seconds <= validUntil;
}

export function importPublicKey(curve: "Ed25519" | "X25519", bytes: Buffer): KeyObject {
  return createPublicKey({ format: "jwk", key: { kty: "OKP", crv: curve, x: bytes.toString("base64url") } });
}

/** A record may be split into several strings, which are joined. */
function textRecordsOf(reply: Buffer): Buffer[] {
  const answers = ignoreErrors(() => packet.decode(reply).answers) ?? [];
  return answers.flatMap((answer) => (answer.type === "TXT" ? Buffer.concat(answer.data as Buffer[]) : []));
}

function isSignedBy(record: Buffer, key: KeyObject): boolean {
  const signature = record.subarray(OFFSET.signature, OFFSET.serverKey);
  // Some runtimes throw for a key that is not a point on the curve.
  return ignoreErrors(() => verify(null, record.subarray(OFFSET.serverKey), key, signature)) ?? false;
}

function readCertificate(record: Buffer): DnsCryptCertificate {
  return {
    construction: record.readUInt16BE(OFFSET.construction) as Construction,
    serverKey: record.subarray(OFFSET.serverKey, OFFSET.clientMagic),
    clientMagic: record.subarray(OFFSET.clientMagic, OFFSET.serial),
    serial: record.readUInt32BE(OFFSET.serial),
    validFrom: record.readUInt32BE(OFFSET.validFrom),
    validUntil: record.readUInt32BE(OFFSET.validUntil),
  };
}

function formatUnixTime(seconds: number): string {
  return new Date(seconds * 1000).toISOString().replace(".000", "");
}
