/** Loads `node:crypto` on first use, since a worker needs it only for QUIC and for sites. */
export function lazyCrypto(): typeof import("node:crypto") {
  return process.getBuiltinModule("node:crypto");
}
