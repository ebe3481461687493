import { X509Certificate } from "node:crypto";
import { certificateHash } from "../../src/dns/transport/certificate-hashes.ts";
import { encodeStamp, type StampFields } from "../../src/model/values/stamp-fields.ts";

export function stamp(transport: StampFields["transport"], fields: Partial<StampFields>): string {
  const empty = { address: "", publicKey: Buffer.alloc(0), hashes: [], name: "", path: "", bootstrap: [] };
  return encodeStamp({ transport, properties: Buffer.alloc(8), ...empty, ...fields });
}

/** The hash by which a stamp names a certificate in PEM. */
export const hashOf = (pem: string) => Buffer.from(certificateHash(new X509Certificate(pem).raw), "hex");
