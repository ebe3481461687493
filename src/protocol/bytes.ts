// Parsers take a buffer and a length, so that the hot path allocates no views.

export const LF = 0x0a;
export const CR = 0x0d;

/** There is no point in parsing again until `needed` bytes have arrived in total. */
export interface Incomplete {
  status: "incomplete";
  needed: number;
}

export interface Malformed {
  status: "malformed";
  why: string;
}

/** The message is too large, which may be known long before all of it has arrived. */
interface Oversized {
  status: "oversized";
  why: string;
}

export type Invalid = Malformed | Oversized;

export function incomplete(needed: number): Incomplete {
  return { status: "incomplete", needed };
}

export function malformed(why: string): Malformed {
  return { status: "malformed", why };
}

export function oversized(why: string): Oversized {
  return { status: "oversized", why };
}

/** Reads a big-endian integer. The caller must check the bounds. */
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
