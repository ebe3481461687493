// The binary layout of a DNS stamp (draft-denis-dns-stamps): a protocol's number, eight bytes of properties, and then
// fields that each start with their length. A stamp may hold a token in its path, so no message repeats any of it.
import { ValueError } from "./value-error.ts";

export const STAMP_SCHEME = /^sdns:\/\//i;
export const STAMP_FIX = "Copy the whole stamp again from the server's operator.";

/** A stamp's first byte is an index into this list. */
const TRANSPORTS = ["udp", "dnscrypt", "https", "tls", "quic"] as const;
const UNSUPPORTED = new Map([
  [0x05, "an Oblivious DoH target"],
  [0x81, "an Anonymized DNSCrypt relay"],
  [0x85, "an Oblivious DoH relay"],
]);
const PROPERTIES_LENGTH = 8;
/** In a list, this bit of an item's length means that another item follows. */
const MORE_ITEMS = 0x80;

/** The fields as they are written, unchecked. Those that the transport does not have are empty. */
export interface StampFields {
  transport: (typeof TRANSPORTS)[number];
  /** What the operator claims, such as that no logs are kept. It changes nothing for a client. */
  properties: Buffer;
  address: string;
  publicKey: Buffer;
  hashes: Buffer[];
  /** The host with an optional port, or DNSCrypt's provider name. */
  name: string;
  path: string;
  bootstrap: string[];
}

export function decodeStamp(text: string): StampFields {
  // A stamp that has been wrapped, padded or written in plain base64 still has only one meaning.
  const encoded = text.replace(STAMP_SCHEME, "").replace(/\s/g, "");
  if (!/^[\w+/-]*={0,2}$/.test(encoded))
    throw new ValueError("the stamp has a character that is not base64url", STAMP_FIX);
  const reader = new FieldReader(Buffer.from(encoded, "base64url"));
  const transport = transportOf(reader.take(1, "protocol").readUInt8());
  const usesTls = transport !== "udp" && transport !== "dnscrypt";
  const nameField = usesTls ? "host name" : "provider name";
  const fields: StampFields = {
    transport,
    properties: reader.take(PROPERTIES_LENGTH, "properties"),
    address: reader.field("address").toString(),
    publicKey: transport === "dnscrypt" ? reader.field("provider key") : Buffer.alloc(0),
    hashes: usesTls ? reader.list("certificate hashes") : [],
    name: transport === "udp" ? "" : reader.field(nameField).toString(),
    path: transport === "https" ? reader.field("path").toString() : "",
    bootstrap: usesTls && !reader.isAtEnd ? reader.list("bootstrap addresses").map(String) : [],
  };
  if (!reader.isAtEnd) throw new ValueError("the stamp goes on after its last field", STAMP_FIX);
  return fields;
}

export function encodeStamp(fields: StampFields): string {
  const { transport, properties, address, publicKey, hashes, name, path, bootstrap } = fields;
  const parts = [Buffer.of(TRANSPORTS.indexOf(transport)), properties, encodeField(address)];
  if (transport === "dnscrypt") parts.push(encodeField(publicKey), encodeField(name));
  else if (transport !== "udp") parts.push(encodeList(hashes), encodeField(name));
  if (transport === "https") parts.push(encodeField(path));
  if (bootstrap.length > 0) parts.push(encodeList(bootstrap));
  return `sdns://${Buffer.concat(parts).toString("base64url")}`;
}

function transportOf(protocol: number): StampFields["transport"] {
  const transport = TRANSPORTS[protocol];
  if (transport) return transport;
  const kind = UNSUPPORTED.get(protocol);
  throw new ValueError(
    kind
      ? `the stamp is for ${kind}, which is not supported`
      : `the stamp's protocol, ${protocol}, is unknown`,
    "Use the stamp of a DNSCrypt, DoH, DoT, DoQ or plain DNS server.",
  );
}

function encodeField(value: Buffer | string, flags = 0): Buffer {
  const bytes = Buffer.from(value);
  return Buffer.concat([Buffer.of(bytes.length | flags), bytes]);
}

function encodeList(items: readonly (Buffer | string)[]): Buffer {
  if (items.length === 0) return encodeField("");
  return Buffer.concat(
    items.map((item, index) => encodeField(item, index < items.length - 1 ? MORE_ITEMS : 0)),
  );
}

/** Each method takes the name of what it reads, for the error if the stamp ends there. */
class FieldReader {
  private at = 0;
  private readonly bytes: Buffer;

  constructor(bytes: Buffer) {
    this.bytes = bytes;
  }

  get isAtEnd(): boolean {
    return this.at === this.bytes.length;
  }

  take(length: number, what: string): Buffer {
    if (this.at + length > this.bytes.length)
      throw new ValueError(`the stamp is cut off at its ${what}`, STAMP_FIX);
    this.at += length;
    return this.bytes.subarray(this.at - length, this.at);
  }

  field(what: string): Buffer {
    return this.take(this.take(1, what).readUInt8(), what);
  }

  /** Empty items are left out, since an empty list is written as one empty item. */
  list(what: string): Buffer[] {
    const items: Buffer[] = [];
    for (let hasMore = true; hasMore; ) {
      const length = this.take(1, what).readUInt8();
      hasMore = (length & MORE_ITEMS) !== 0;
      items.push(this.take(length & ~MORE_ITEMS, what));
    }
    return items.filter((item) => item.length > 0);
  }
}
