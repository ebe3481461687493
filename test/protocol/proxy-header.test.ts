import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { parseIp } from "../../src/address/ip.ts";
import { encodeProxyHeader, parseProxyHeader } from "../../src/protocol/proxy-header.ts";

const parse = (bytes) => parseProxyHeader(bytes, bytes.length);
const versions = fc.constantFrom("v1", "v2");
const addresses = fc.record({
  kind: fc.constant("ip"),
  ip: fc.oneof(fc.ipV4(), fc.ipV6().map(parseIp)).filter((ip) => ip !== undefined),
  port: fc.nat(65535),
});
const endpoints = fc.record({ client: addresses, local: addresses });

test("any two addresses, in any mix of families, come back as they went in", () => {
  fc.assert(
    fc.property(versions, endpoints, fc.uint8Array(), (version, endpoints, rest) => {
      const header = encodeProxyHeader(version, endpoints);
      expect(parse(Buffer.concat([header, rest]))).toEqual({
        status: "complete",
        length: header.length,
        endpoints,
      });
      for (let length = 0; length < header.length; length++) {
        expect(parseProxyHeader(header, length).status).toBe("incomplete");
      }
    }),
    { seed: 1 },
  );
});

test("a damaged header never throws or claims bytes that are not there", () => {
  fc.assert(
    fc.property(versions, endpoints, fc.nat(), fc.nat(255), (version, endpoints, at, byte) => {
      const header = encodeProxyHeader(version, endpoints);
      header[at % header.length] = byte;
      expect(parse(header).length ?? 0).toBeLessThanOrEqual(header.length);
    }),
    { seed: 2, numRuns: 2000 },
  );
});

test.each([
  "PROXY TCP4 1.2.3.4 5.6.7.8 1 65536\r\n",
  "PROXY TCP4 ::1 ::1 1 2\r\n",
  "PROXY TCP4 01.2.3.4 5.6.7.8 1 2\r\n",
  "PROXY TCP4 1.2.3.4 5.6.7.8 1 2\n",
  `PROXY UNKNOWN ${"x".repeat(100)}`,
])("%j is malformed", (line) => {
  expect(parse(Buffer.from(line)).status).toBe("malformed");
});
