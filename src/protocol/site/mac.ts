// Authenticates what a site and its router say outside TLS, with HMAC-SHA-256 cut to 128 bits (RFC 2104, section 5).

export const MAC_LENGTH = 16;

/** It is loaded lazily, since a router without sites has no use for it. */
const crypto = (): typeof import("node:crypto") => process.getBuiltinModule("node:crypto");

/** `purpose` and `serial` keep a MAC from passing for another kind of message, or on another connection. */
export function computeMac(key: string, purpose: string, serial: number, body?: Uint8Array): Buffer {
  const hmac = crypto().createHmac("sha256", key).update(`${purpose} ${serial} `);
  return (body ? hmac.update(body) : hmac).digest().subarray(0, MAC_LENGTH);
}

/** Both must have MAC_LENGTH bytes. */
export function macsAreEqual(a: Uint8Array, b: Uint8Array): boolean {
  return crypto().timingSafeEqual(a, b);
}
