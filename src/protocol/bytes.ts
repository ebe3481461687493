// What the parsers share. They take a buffer and a length, so that the hot path makes no views.

/** Parsing again is pointless until `needed` bytes are there in all. */
export interface Incomplete {
  status: "incomplete";
  needed: number;
}

export interface Malformed {
  status: "malformed";
  why: string;
}

/** Refused for its size, which may be known long before it has all arrived. */
export interface Oversized {
  status: "oversized";
  why: string;
}

export function incomplete(needed: number): Incomplete {
  return { status: "incomplete", needed };
}

export function malformed(why: string): Malformed {
  return { status: "malformed", why };
}

/** Big-endian. The caller has checked the bounds. */
export function uint16(bytes: Uint8Array, at: number): number {
  return ((bytes[at] as number) << 8) | (bytes[at + 1] as number);
}

export function latin1(bytes: Uint8Array, start: number, end: number): string {
  return asBuffer(bytes).toString("latin1", start, end);
}

export function utf8(bytes: Uint8Array, start: number, end: number): string {
  return asBuffer(bytes).toString("utf8", start, end);
}

function asBuffer(bytes: Uint8Array): Buffer {
  return bytes instanceof Buffer ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}
