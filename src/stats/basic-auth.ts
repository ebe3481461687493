import { createHash, timingSafeEqual } from "node:crypto";

const USER = "admin";

/** Checks the password in an Authorization header (RFC 7617), in constant time. */
export function isAuthorized(header: string | undefined, password: string): boolean {
  const encoded = /^basic +(\S+)$/i.exec(header ?? "")?.[1] ?? "";
  return timingSafeEqual(digest(Buffer.from(encoded, "base64")), digest(`${USER}:${password}`));
}

function digest(data: Buffer | string): Buffer {
  return createHash("sha256").update(data).digest();
}
