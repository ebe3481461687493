// Authenticates what a site and its router say outside TLS, with HMAC-SHA-256 cut to 128 bits (RFC 2104, section 5).
import { lazyCrypto } from "../../util/lazy-crypto.ts";

export const MAC_LENGTH = 16;

/** `purpose` and `serial` keep a MAC from passing for another kind of message, or on another connection. */
export function computeMac(key: string, purpose: string, serial: number, body?: Uint8Array): Buffer {
  const hmac = lazyCrypto().createHmac("sha256", key).update(`${purpose} ${serial} `);
  return (body ? hmac.update(body) : hmac).digest().subarray(0, MAC_LENGTH);
}

/** Both must have MAC_LENGTH bytes. */
export function macsAreEqual(a: Uint8Array, b: Uint8Array): boolean {
  return lazyCrypto().timingSafeEqual(a, b);
}
