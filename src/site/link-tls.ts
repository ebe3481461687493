// The control link is TLS 1.3 with a certificate at each end. No authority vouches for those, and their names and
// dates mean nothing: each end compares the other's key with the fingerprint in its file.
import { type KeyObject, X509Certificate } from "node:crypto";
import { createSecureContext, type SecureContext, type TLSSocket } from "node:tls";
import { makeCertificate } from "../protocol/certificate.ts";
import { keyFingerprint } from "./keys.ts";

export function createLinkContext(key: KeyObject): SecureContext {
  return createSecureContext({ ...makeCertificate(["sni-edge"], { key }), minVersion: "TLSv1.3" });
}

/** Call this once the handshake is done, which proves that the peer has the private half of its certificate's key. */
export function peerHasKey(socket: TLSSocket, fingerprint: string): boolean {
  const certificate = socket.getPeerCertificate()?.raw;
  return (
    certificate !== undefined && keyFingerprint(new X509Certificate(certificate).publicKey) === fingerprint
  );
}
