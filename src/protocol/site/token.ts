// The token that `site add` prints and `join` reads: `sni1_`, and then these bytes as one number in base 62.
//
//   1 | router's fingerprint (32) | port (2) | name's length (1) | name | host | site's private key (32) | checksum (4)
//
// It has only letters, digits and `_`, so that a double click selects it and no part of it looks like an option.
// Every version must keep the prefix's form and the checksum, which tell a newer token from a damaged one.
import { createHash } from "node:crypto";
import { joinHostPort } from "../../address/socket-address.ts";
import { type HostAndPort, readRouterAddress, readSiteName } from "../../model/values/site.ts";
import { ignoreErrors } from "../../util/ignore-errors.ts";

export interface JoinToken {
  address: HostAndPort;
  /** The fingerprint of the router's public key. */
  routerKey: string;
  /** What the router calls the site. */
  site: string;
  /** The site's private key. */
  scalar: Buffer;
}

/** A token is `missing` from blank text, and `newer` if it is intact but of another version. */
export type TokenFault = "missing" | "damaged" | "newer";

const PREFIX = "sni1_";
const DIGITS = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";
const BASE = BigInt(DIGITS.length);
/** The bound on the digits limits the work, and is well above what the longest name and host need. */
const TOKEN = /(sni\d_)([\dA-Za-z]{1,1000})/g;
/** What terminals, mail programs and editors put around a long word, or into it. */
const PADDING = /[\s\p{Cf}"'`‘’“”\\]/gu;
const KEY_LENGTH = 32;
const CHECKSUM_LENGTH = 4;
const PORT_AT = KEY_LENGTH;
const NAME_LENGTH_AT = PORT_AT + 2;
const NAME_AT = NAME_LENGTH_AT + 1;

export function encodeToken({ address, routerKey, site, scalar }: JoinToken): string {
  const head = Buffer.alloc(NAME_AT);
  head.write(routerKey, "base64url");
  head.writeUInt16BE(address.port, PORT_AT);
  head.writeUInt8(site.length, NAME_LENGTH_AT);
  return sealToken(PREFIX, Buffer.concat([head, Buffer.from(site + address.host, "latin1"), scalar]));
}

/** Adds the checksum to a token's fields, and writes them after the prefix. */
export function sealToken(prefix: string, fields: Buffer): string {
  return prefix + toBase62(Buffer.concat([fields, checksumOf(prefix, fields)]));
}

/** Finds the token in text that may wrap it over lines, quote it, or hold the whole `join` command. */
export function decodeToken(text: string): JoinToken | TokenFault {
  const compact = text.replace(PADDING, "");
  if (compact === "") return "missing";
  for (const [, prefix = "", digits = ""] of compact.matchAll(TOKEN)) {
    const bytes = fromBase62(digits);
    const fields = bytes.subarray(0, -CHECKSUM_LENGTH);
    if (!checksumOf(prefix, fields).equals(bytes.subarray(-CHECKSUM_LENGTH))) continue;
    return prefix === PREFIX ? (ignoreErrors(() => readFields(fields)) ?? "damaged") : "newer";
  }
  return "damaged";
}

/** Throws if a field is cut short or invalid. The checksum shows only that the token is as its maker wrote it. */
function readFields(fields: Buffer): JoinToken {
  const hostAt = NAME_AT + fields.readUInt8(NAME_LENGTH_AT);
  const scalarAt = fields.length - KEY_LENGTH;
  const host = fields.toString("latin1", hostAt, scalarAt);
  return {
    address: readRouterAddress(joinHostPort(host, fields.readUInt16BE(PORT_AT))),
    routerKey: fields.toString("base64url", 0, KEY_LENGTH),
    site: readSiteName(fields.toString("latin1", NAME_AT, hostAt)),
    scalar: fields.subarray(scalarAt),
  };
}

function checksumOf(prefix: string, fields: Buffer): Buffer {
  return createHash("sha256").update(prefix).update(fields).digest().subarray(0, CHECKSUM_LENGTH);
}

/** The number starts with a 1, which keeps any leading zero bytes. */
function toBase62(bytes: Buffer): string {
  let text = "";
  for (let rest = BigInt(`0x1${bytes.toString("hex")}`); rest > 0n; rest /= BASE)
    text = DIGITS[Number(rest % BASE)] + text;
  return text;
}

function fromBase62(text: string): Buffer {
  const number = [...text].reduce((sum, digit) => sum * BASE + BigInt(DIGITS.indexOf(digit)), 0n);
  return Buffer.from(number.toString(16).slice(1), "hex");
}
