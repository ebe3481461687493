// A DNS stamp can pin a server to certificates, by the SHA-256 digests of their signed parts (tbsCertificate).
import { createHash, X509Certificate } from "node:crypto";

/** In DER, this bit of a length's first byte means that the other bits count the bytes of the length. */
const LONG_FORM = 0x80;

/**
 * Returns an error unless one of the hashes is that of the server's certificate, or of one above it. `chain` is in DER
 * or PEM, with the server's own first. No hashes means no pin. This is in addition to the usual verification.
 */
export function checkCertificateHashes(
  chain: readonly (Buffer | string)[],
  hashes?: readonly string[],
): Error | undefined {
  if (!hashes) return undefined;
  const certificates = chain.map((encoded) => new X509Certificate(encoded));
  // A server can send any certificate along, so only those that signed its own count, directly or through others.
  const signers = new Set(certificates.slice(0, 1));
  for (const certificate of signers) {
    if (hashes.includes(certificateHash(certificate.raw))) return undefined;
    for (const issuer of certificates)
      if (issuer.subject === certificate.issuer && certificate.verify(issuer.publicKey)) signers.add(issuer);
  }
  return new Error(
    "no certificate in its chain has one of the stamp's hashes, which may be out of date. Get a current stamp, or give the server's URL instead",
  );
}

/** Hashes the first element of the certificate's outer sequence (RFC 5280, section 4.1). */
export function certificateHash(der: Buffer): string {
  const { start } = contentsOf(der, 0);
  const { end } = contentsOf(der, start);
  return createHash("sha256").update(der.subarray(start, end)).digest("hex");
}

/** Finds the contents of the DER element whose tag is at `at`. */
function contentsOf(der: Buffer, at: number): { start: number; end: number } {
  const first = der.readUInt8(at + 1);
  const lengthBytes = first & LONG_FORM ? first & ~LONG_FORM : 0;
  const start = at + 2 + lengthBytes;
  return { start, end: start + (lengthBytes > 0 ? der.readUIntBE(at + 2, lengthBytes) : first) };
}
