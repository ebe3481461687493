import { expect, test } from "bun:test";
import { X509Certificate } from "node:crypto";
import { checkCertificateHashes } from "../../src/dns/transport/certificate-hashes.ts";
import { makeCertificate } from "../support/certificates.ts";
import { hashOf } from "../support/stamps.ts";

test("a pinned certificate counts only if it is the server's, or signed the server's", () => {
  // Both have the same name, so only the signature shows that one did not issue the other.
  const [own, sentAlong] = [makeCertificate(["dns.test"]).cert, makeCertificate(["dns.test"]).cert];
  const chain = [own, sentAlong].map((pem) => new X509Certificate(pem).raw);
  const check = (...pins: string[]) =>
    checkCertificateHashes(
      chain,
      pins.map((pem) => hashOf(pem).toString("hex")),
    );
  expect(check(sentAlong, own)).toBeUndefined();
  expect(check(sentAlong)).toBeInstanceOf(Error);
});
