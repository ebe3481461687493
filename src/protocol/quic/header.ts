// The parts of a QUIC packet that are not encrypted (RFC 8999; RFC 9000, section 17; RFC 9369).

export const VERSION_1 = 1;
export const VERSION_2 = 0x6b3343cf;
/** In these two versions. */
export const MAX_ID_LENGTH = 20;
const LONG_FORM = 0x80;
/** Version 2 numbers them from 1. */
const TYPES = ["initial", "early", "handshake", "retry"] as const;

/** Connection IDs are Latin-1 text, so that they can be keys. */
export interface LongHeader {
  version: number;
  /** `early` is 0-RTT, and `foreign` any packet of another version. */
  type: (typeof TYPES)[number] | "foreign";
  destination: string;
  source: string;
  start: number;
  /** Where the packet number starts. */
  numberAt: number;
  /** Another packet may follow in the same datagram. */
  end: number;
}

/** Reads integers of variable length (RFC 9000, section 16). Past the end, `at` is past it and values are NaN. */
export class Cursor {
  private readonly bytes: Buffer;
  at: number;

  constructor(bytes: Buffer, at: number) {
    this.bytes = bytes;
    this.at = at;
  }

  integer(): number {
    const first = this.byte();
    let value = Number.isNaN(first) ? first : first & 0x3f;
    for (let more = (1 << (first >> 6)) - 1; more > 0; more--) value = value * 256 + this.byte();
    return value;
  }

  byte(): number {
    return this.bytes[this.at++] ?? Number.NaN;
  }

  /** Undefined if there are not that many. */
  take(length: number): Buffer | undefined {
    const start = this.at;
    this.at = Number.isNaN(length) ? Number.POSITIVE_INFINITY : start + length;
    return this.at <= this.bytes.length ? this.bytes.subarray(start, this.at) : undefined;
  }
}

export function isLong(firstByte: number): boolean {
  return (firstByte & LONG_FORM) !== 0;
}

export function parseLongHeader(datagram: Buffer, start: number): LongHeader | undefined {
  if (!isLong(datagram[start] ?? 0)) return undefined;
  const cursor = new Cursor(datagram, start + 1);
  const version = cursor.take(4)?.readUInt32BE();
  const destination = cursor.take(cursor.byte())?.toString("latin1");
  const source = cursor.take(cursor.byte())?.toString("latin1");
  if (version === undefined || destination === undefined || source === undefined) return undefined;
  const known = version === VERSION_1 || version === VERSION_2;
  const bits = ((datagram[start] as number) >> 4) - (version === VERSION_2 ? 1 : 0);
  const type = known ? (TYPES[bits & 3] as LongHeader["type"]) : "foreign";
  const header = { version, type, destination, source, start, numberAt: cursor.at, end: datagram.length };
  if (type === "foreign" || type === "retry") return header;
  if (type === "initial") cursor.take(cursor.integer()); // The token.
  const rest = cursor.take(cursor.integer());
  return rest && { ...header, numberAt: cursor.at - rest.length, end: cursor.at };
}

/** The start of a long header that answers `to`, whose connection IDs it swaps. */
export function encodeReplyHeader(first: number, version: number, to: LongHeader): Buffer {
  const ids = [to.source, to.destination].map((id) => String.fromCharCode(id.length) + id).join("");
  const bytes = Buffer.from(`\0\0\0\0\0${ids}`, "latin1");
  bytes[0] = LONG_FORM | first;
  bytes.writeUInt32BE(version, 1);
  return bytes;
}

/** Tells a client of another version which ones the router can read. */
export function encodeVersionNegotiation(to: LongHeader): Buffer {
  const versions = Buffer.alloc(8);
  versions.writeUInt32BE(VERSION_1, 0);
  versions.writeUInt32BE(VERSION_2, 4);
  return Buffer.concat([encodeReplyHeader(0x40, 0, to), versions]);
}
