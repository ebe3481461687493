// The parts of a QUIC packet that are not encrypted (RFC 8999; RFC 9000, section 17; RFC 9369).

export const VERSION_1 = 1;
export const VERSION_2 = 0x6b3343cf;
/** The limit on a connection ID in versions 1 and 2. */
export const MAX_ID_LENGTH = 20;
const LONG_FORM = 0x80;
export const FIXED_BIT = 0x40;
/** Long Packet Type values in version 1. Version 2 adds one to each, modulo 4. */
const TYPES = ["initial", "early", "handshake", "retry"] as const;

/** Connection IDs are Latin-1 text, so that they can be map keys. Positions are offsets in the datagram. */
export interface LongHeader {
  version: number;
  /** `early` is 0-RTT, and `foreign` is any packet of an unknown version. */
  type: (typeof TYPES)[number] | "foreign";
  destination: string;
  source: string;
  start: number;
  /** Where the Packet Number starts. */
  numberOffset: number;
  /** Another packet may follow in the same datagram. */
  end: number;
}

/** Reads a packet's fields in order. A number that lies past the end is NaN, and leaves `at` past the end. */
export class Cursor {
  constructor(
    private readonly bytes: Buffer,
    public at: number,
  ) {}

  /** Reads a variable-length integer, whose first two bits give its size (RFC 9000, section 16). */
  varint(): number {
    const first = this.byte();
    let value = Number.isNaN(first) ? first : first & 0x3f;
    for (let more = (1 << (first >> 6)) - 1; more > 0; more--) value = value * 256 + this.byte();
    return value;
  }

  byte(): number {
    return this.bytes[this.at++] ?? Number.NaN;
  }

  /** Returns the next bytes, or undefined if too few are left. */
  take(length: number): Buffer | undefined {
    const start = this.at;
    this.at = Number.isNaN(length) ? Infinity : start + length;
    return this.at <= this.bytes.length ? this.bytes.subarray(start, this.at) : undefined;
  }
}

export function isLongHeader(firstByte: number): boolean {
  return (firstByte & LONG_FORM) !== 0;
}

export function parseLongHeader(datagram: Buffer, start: number): LongHeader | undefined {
  if (!isLongHeader(datagram[start] ?? 0)) return undefined;
  const cursor = new Cursor(datagram, start + 1);
  const version = cursor.take(4)?.readUInt32BE();
  const destination = cursor.take(cursor.byte())?.toString("latin1");
  const source = cursor.take(cursor.byte())?.toString("latin1");
  if (version === undefined || destination === undefined || source === undefined) return undefined;
  const known = version === VERSION_1 || version === VERSION_2;
  const bits = ((datagram[start] as number) >> 4) - (version === VERSION_2 ? 1 : 0);
  const type = known ? (TYPES[bits & 3] as LongHeader["type"]) : "foreign";
  const header = { version, type, destination, source, start, numberOffset: cursor.at, end: datagram.length };
  if (type === "foreign" || type === "retry") return header;
  if (type === "initial") cursor.take(cursor.varint()); // Token Length, Token
  const rest = cursor.take(cursor.varint()); // Length, Packet Number, Packet Payload
  return rest && { ...header, numberOffset: cursor.at - rest.length, end: cursor.at };
}

/** Encodes a long header up to its connection IDs, which are those of `to`, swapped. */
export function encodeReplyHeader(flags: number, version: number, to: LongHeader): Buffer {
  const ids = [to.source, to.destination].map((id) => String.fromCharCode(id.length) + id).join("");
  const bytes = Buffer.from(`\0\0\0\0\0${ids}`, "latin1");
  bytes[0] = LONG_FORM | flags;
  bytes.writeUInt32BE(version, 1);
  return bytes;
}

/** Lists the versions that the router can read. */
export function encodeVersionNegotiation(to: LongHeader): Buffer {
  const versions = Buffer.alloc(8);
  versions.writeUInt32BE(VERSION_1, 0);
  versions.writeUInt32BE(VERSION_2, 4);
  return Buffer.concat([encodeReplyHeader(FIXED_BIT, 0, to), versions]);
}
