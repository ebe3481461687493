// Each end of a link has a P-256 key, and knows the other by the fingerprint of its public key.
import { createECDH, createHash, createPrivateKey, createPublicKey, type KeyObject } from "node:crypto";
import { readFileSync } from "node:fs";
import { describeError } from "../text/errors.ts";
import { UserError } from "../text/user-error.ts";

export const CURVE = "prime256v1";
/** The length of a private key as a bare number, and of each coordinate of a public key. */
const SCALAR_LENGTH = 32;

export function generatePrivateKey(): KeyObject {
  const ecdh = createECDH(CURVE);
  ecdh.generateKeys();
  return keyFromScalar(Buffer.from(ecdh.getPrivateKey("hex").padStart(2 * SCALAR_LENGTH, "0"), "hex"));
}

/** Returns the shortest form of a private key, which is what a token holds. */
export function scalarOfKey(privateKey: KeyObject): Buffer {
  return Buffer.from(privateKey.export({ format: "jwk" }).d as string, "base64url");
}

/** Throws if the bytes are not a private key. */
export function keyFromScalar(scalar: Buffer): KeyObject {
  const ecdh = createECDH(CURVE);
  ecdh.setPrivateKey(scalar);
  // An uncompressed point is one byte for its form, and then both coordinates.
  const point = ecdh.getPublicKey();
  const x = point.toString("base64url", 1, 1 + SCALAR_LENGTH);
  const y = point.toString("base64url", 1 + SCALAR_LENGTH);
  return createPrivateKey({
    format: "jwk",
    key: { kty: "EC", crv: "P-256", d: scalar.toString("base64url"), x, y },
  });
}

/** Returns the SHA-256 of the public key's DER form, in Base64 for URLs. It takes either half of a pair. */
export function keyFingerprint(key: KeyObject): string {
  const publicKey = key.type === "public" ? key : createPublicKey(key);
  return createHash("sha256")
    .update(publicKey.export({ type: "spki", format: "der" }))
    .digest("base64url");
}

/** Reads a key from a PEM file. Throws a UserError that names the file, and never shows its contents. */
export function readPrivateKey(path: string): KeyObject {
  try {
    return createPrivateKey(readFileSync(path));
  } catch (error) {
    throw new UserError(`cannot read the key in ${path}: ${describeError(error)}`);
  }
}
