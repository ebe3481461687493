import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { chooseCertificate, NoUsableCertificate } from "../../src/dns/dnscrypt/certificate.ts";
import { upstreamEndpoint } from "../../src/model/dns-upstream.ts";
import { readStamp } from "../../src/model/values/stamp.ts";
import { catchValueError, ValueError } from "../../src/model/values/value-error.ts";
import { certificateReply, makeProvider } from "../support/dnscrypt.ts";
import { stamp } from "../support/stamps.ts";
import { fuzz } from "./fuzz.ts";

test("a stamp gives back the host, address, port, hashes and bootstrap servers that went into it", () => {
  const hashes = fc.array(fc.uint8Array({ minLength: 32, maxLength: 32 }).map(Buffer.from), { maxLength: 3 });
  const parts = fc.record({
    transport: fc.constantFrom("https" as const, "tls" as const, "quic" as const),
    host: fc.stringMatching(/^[a-w][a-z\d]{0,20}\.test$/),
    ip: fc.option(fc.ipV4(), { nil: undefined }),
    port: fc.integer({ min: 1, max: 65_535 }),
    portInName: fc.boolean(),
    hashes,
    bootstrap: fc.array(fc.ipV4(), { maxLength: 3 }),
  });
  fc.assert(
    fc.property(parts, ({ transport, host, ip, port, portInName, hashes, bootstrap }) => {
      const [address, name] = portInName ? [ip ?? "", `${host}:${port}`] : [`${ip ?? ""}:${port}`, host];
      const endpoint = upstreamEndpoint(readStamp(stamp(transport, { address, name, hashes, bootstrap })));
      expect([endpoint.host, endpoint.ip, endpoint.port]).toEqual([host, ip, port]);
      expect(endpoint.certificateHashes ?? []).toEqual(hashes.map((hash) => hash.toString("hex")));
      expect(endpoint.bootstrap ?? []).toEqual(bootstrap.map((ip) => ({ ip, port: 53 })));
    }),
    { seed: 7 },
  );
});

const KEY = Buffer.alloc(32, 7);
const STAMPS = [
  stamp("udp", { address: "[fe80::1%eth0]:54" }),
  stamp("dnscrypt", { address: "192.0.2.1", publicKey: KEY, name: "2.dnscrypt-cert.a.test" }),
  stamp("https", {
    hashes: [KEY, KEY],
    name: "a.test:8443",
    path: "/hunter2",
    bootstrap: ["192.0.2.1", "[::1]"],
  }),
  stamp("quic", { address: "192.0.2.1:853", name: "[::1]" }),
];

fuzz(
  "DNS stamps",
  STAMPS.map((text) => Buffer.from(text.slice("sdns://".length), "base64url")),
  (bytes) => {
    const upstream = catchValueError(() => readStamp(`sdns://${bytes.toString("base64url")}`));
    if (upstream instanceof ValueError) expect(upstream.message).toMatch(/^the stamp[\w ,':/]+$/);
    else expect(upstreamEndpoint(upstream).host).toMatch(/^[\w.:-]+(?:%.+)?$/);
  },
);

const provider = makeProvider();
const REPLY = certificateReply(provider.certify());
const { construction: _, ...SIGNED_FIELDS } = chooseCertificate(REPLY, provider, 0);

fuzz(
  "DNSCrypt certificates",
  [REPLY],
  (bytes) => {
    let certificate: object;
    try {
      certificate = chooseCertificate(bytes, provider, 0);
    } catch (error) {
      return void expect(error).toBeInstanceOf(NoUsableCertificate);
    }
    expect(certificate).toMatchObject(SIGNED_FIELDS);
  },
  1000,
);
