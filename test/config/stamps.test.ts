import { expect, test } from "bun:test";
import { readDnsUpstream } from "../../src/model/values/url.ts";
import { stamp } from "../support/stamps.ts";

const [ONES, TWOS] = [Buffer.alloc(32, 0x11), Buffer.alloc(32, 0x22)];
const fromHex = (hex: string) => `sdns://${Buffer.from(hex, "hex").toString("base64url")}`;
const dnscrypt = (fields = {}) =>
  stamp("dnscrypt", { address: "192.0.2.1", publicKey: ONES, name: "2.dnscrypt-cert.a.test", ...fields });

test.each([
  ["quic://dns.test", { transport: "quic", host: "dns.test", port: 853 }],
  ["H3://dns.test:8443", { transport: "h3", url: "https://dns.test:8443/dns-query" }],
  // These two are examples in the specification, the first with a line break folded into it and padding.
  ["sdns://AAEAAAAAAAAACjE5 Mi4wLjIuNTM=", { transport: "udp", host: "192.0.2.53", port: 53 }],
  [
    "sdns://AgIAAAAAAAAAAAAPZG5zLmV4YW1wbGUuY29tCi9kbnMtcXVlcnk",
    { transport: "https", url: "https://dns.example.com/dns-query" },
  ],
  [stamp("udp", { address: "[fe80::1%eth0]:54" }), { transport: "udp", host: "fe80::1%eth0", port: 54 }],
  [
    dnscrypt({ address: "[2001:db8::1]" }),
    {
      transport: "dnscrypt",
      host: "2001:db8::1",
      port: 443,
      provider: { name: "2.dnscrypt-cert.a.test", publicKey: ONES.toString("hex") },
    },
  ],
  [
    stamp("https", { address: "192.0.2.1:8443", hashes: [ONES, TWOS], name: "bücher.test", path: "/" }),
    {
      transport: "https",
      url: "https://xn--bcher-kva.test:8443/",
      ip: "192.0.2.1",
      certificateHashes: [ONES.toString("hex"), TWOS.toString("hex")],
    },
  ],
  [
    stamp("tls", { address: ":8853", name: "dns.test", bootstrap: ["192.0.2.1", "[::1]:54"] }),
    {
      transport: "tls",
      host: "dns.test",
      port: 8853,
      bootstrap: [
        { ip: "192.0.2.1", port: 53 },
        { ip: "::1", port: 54 },
      ],
    },
  ],
  [
    stamp("quic", { address: "[::1]:1", name: "dns.test:784" }),
    { transport: "quic", host: "dns.test", port: 784, ip: "::1" },
  ],
])("the upstream %s is read", (text, expected) => {
  expect<unknown>(readDnsUpstream(text)).toEqual(expected);
});

test.each([
  ["cut off at its protocol", "sdns://"],
  ["cut off at its provider name", dnscrypt().slice(0, -4)],
  ["goes on after its last field", `${dnscrypt()}AAAA`],
  ["not base64url", `${dnscrypt()} ${dnscrypt()}`],
  ["an Oblivious DoH target, which is not supported", fromHex("05")],
  ["an Anonymized DNSCrypt relay, which", fromHex("81")],
  ["an Oblivious DoH relay, which", fromHex("85")],
  ["protocol, 9, is unknown", fromHex("09")],
  ["has no address", dnscrypt({ address: ":443" })],
  ["address is not an IP address", dnscrypt({ address: "dns.test" })],
  ["address is not an IP address", dnscrypt({ address: "192.0.2.1:0" })],
  ["key has 31 bytes, not 32", dnscrypt({ publicKey: ONES.subarray(1) })],
  ["key is weak", dnscrypt({ publicKey: Buffer.alloc(32) })],
  [
    "key is weak",
    dnscrypt({
      publicKey: Buffer.from("c7176a703d4dd84fba3c0b760d10670f2a2053fa2c39ccc64ec7fd7792ac03fa", "hex"),
    }),
  ],
  ["provider name is not a DNS name", dnscrypt({ name: "" })],
  ["host name is not a name", stamp("https", { name: "me@dns.test" })],
  ["hash of 3 bytes", stamp("tls", { name: "dns.test", hashes: [Buffer.alloc(3)] })],
  ["path does not start with /", stamp("https", { name: "dns.test", path: ".evil.test" })],
  ["bootstrap addresses are not", stamp("tls", { name: "dns.test", bootstrap: ["dns.test"] })],
  [/^"sdns:\/\*\*\*" /, dnscrypt().replace("//", "/")],
])("a stamp can fail with: %s", (message, text) => {
  expect(() => readDnsUpstream(text)).toThrow(message);
});
