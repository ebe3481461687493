import { expect, test } from "bun:test";
import { decodeToken, encodeToken, sealToken } from "../../src/protocol/site/token.ts";
import { fuzz } from "./fuzz.ts";

const withHost = (host, site = "home") => ({
  address: { host, port: 443 },
  routerKey: Buffer.alloc(32, 0).toString("base64url"),
  site,
  scalar: Buffer.alloc(32, 7),
});
const FIELDS = withHost("vps.example.com");
const TOKEN = encodeToken(FIELDS);
const BODY = Buffer.concat([
  Buffer.alloc(32),
  Buffer.from("\x01\xbb\x04homevps.example.com", "latin1"),
  FIELDS.scalar,
]);

test("a token is one plain word that reads back, whatever its host", () => {
  const longest = withHost(Array(4).fill("a".repeat(62)).join("."), "n".repeat(63));
  for (const fields of [FIELDS, withHost("203.0.113.7"), withHost("2001:db8::1"), longest]) {
    expect(encodeToken(fields)).toMatch(/^sni1_[\dA-Za-z]+$/);
    expect(decodeToken(encodeToken(fields))).toEqual(fields);
  }
});

test("the first version's layout stays as it is", () => {
  expect(TOKEN).toBe(
    "sni1_j8tB5mgPXcYiy2PfbQuB7X9seyg5id3EHJHgT4vGn0Ht4Ldi49loCxOGiLlwSplAIUsR1IonQQ2igOsuN7WFdXbBCDtFmlcpRznYHtt0mNySPqewh3lW5fQ1x",
  );
  expect(sealToken("sni1_", BODY)).toBe(TOKEN);
});

test.each([
  ["wrapped", TOKEN.replace(/.{40}/g, "$&\r\n  ")],
  ["continued", TOKEN.replace(/.{40}/g, "$&\\\n")],
  ["quoted", `“${TOKEN}”`],
  ["marked", `\ufeff${TOKEN}\u200b\n`],
  ["in its command", `$ sudo sni-edge join '${TOKEN}' --allow 192.168.1.10:443\n`],
])("a token that is %s is read", (_, text) => {
  expect(decodeToken(text)).toEqual(FIELDS);
});

test("every cut and every changed character is damage, and another version is not", () => {
  for (let at = 1; at < TOKEN.length; at++) {
    const changed = TOKEN.slice(0, at) + (TOKEN[at] === "2" ? "3" : "2") + TOKEN.slice(at + 1);
    for (const text of [TOKEN.slice(0, at), TOKEN.slice(at), changed])
      expect(decodeToken(text)).toBe("damaged");
  }
  expect(decodeToken(sealToken("sni2_", BODY))).toBe("newer");
  expect(decodeToken(" \n")).toBe("missing");
});

fuzz(
  "token text",
  [TOKEN, `sni-edge join ${TOKEN} --allow 10.0.0.1`],
  (bytes) => {
    const token = decodeToken(bytes.toString("latin1"));
    if (typeof token !== "string") expect(token).toEqual(FIELDS);
  },
  1000,
);

fuzz(
  "token fields under a right checksum",
  [BODY],
  (bytes) => {
    const token = decodeToken(sealToken("sni1_", bytes.subarray(0, 1000)));
    if (typeof token === "string") return;
    expect(token.site + token.address.host).toMatch(/^[\w.:-]+$/);
    expect(decodeToken(encodeToken(token))).toEqual(token);
  },
  1000,
);
