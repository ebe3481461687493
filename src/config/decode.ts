import { isUtf8 } from "node:buffer";
import type { Problem } from "../model/problem.ts";

export type Encoding = "utf-8" | "utf-16le" | "utf-16be" | "latin1";

export interface DecodedText {
  /** Leaves out the byte-order mark, and keeps the line ends as they are in the file. */
  text: string;
  /** `latin1` stands for any 8-bit code page. Each byte becomes one character, so writing back loses nothing. */
  encoding: Encoding;
  bom: boolean;
}

const BYTE_ORDER_MARKS: [Encoding, number[]][] = [
  ["utf-8", [0xef, 0xbb, 0xbf]],
  ["utf-16le", [0xff, 0xfe]],
  ["utf-16be", [0xfe, 0xff]],
];
const SAMPLE_BYTES = 512;

/** Detects the encoding of a text file, and decodes it. Returns a problem if the bytes are not text. */
export function decodeText(bytes: Uint8Array): DecodedText | { problem: Problem } {
  const [marked, mark = []] =
    BYTE_ORDER_MARKS.find(([, start]) => start.every((byte, at) => bytes[at] === byte)) ?? [];
  const body = Buffer.from(bytes.subarray(mark.length));
  let encoding = marked ?? guessUtf16(body) ?? "utf-8";
  if (encoding === "utf-8" && !isUtf8(body)) encoding = "latin1";

  const isUtf16 = encoding.startsWith("utf-16");
  if (isUtf16 && body.length % 2 === 1) return refuse("the file ends in the middle of a UTF-16 character");
  if (encoding === "utf-16be") body.swap16();
  const text = body.toString(encoding === "utf-16be" ? "utf-16le" : encoding);
  if (text.includes("\0"))
    return refuse("the file holds zero bytes, so it is binary, UTF-32 or partly written");
  return { text, encoding, bom: marked !== undefined };
}

/** Returns the bytes that `decodeText` would decode to this. */
export function encodeText({ text, encoding, bom }: DecodedText): Buffer {
  const body = Buffer.from(text, encoding === "utf-16be" ? "utf-16le" : encoding);
  if (encoding === "utf-16be") body.swap16();
  const marked = encoding === "latin1" ? "utf-8" : encoding;
  const [, mark = []] = BYTE_ORDER_MARKS.find(([name]) => bom && name === marked) ?? [];
  return Buffer.concat([Buffer.from(mark), body]);
}

/** Recognises UTF-16 without a mark by its ASCII characters, whose zero byte is always on the same side. */
function guessUtf16(bytes: Uint8Array): Encoding | undefined {
  const sample = bytes.subarray(0, SAMPLE_BYTES);
  const zeros = (side: number): number => sample.filter((byte, at) => byte === 0 && at % 2 === side).length;
  const excess = zeros(1) - zeros(0);
  // A few stray zeros, up to one byte in 16, prove nothing.
  if (Math.abs(excess) * 16 <= sample.length) return undefined;
  return excess > 0 ? "utf-16le" : "utf-16be";
}

function refuse(message: string): { problem: Problem } {
  return { problem: { severity: "error", message, fix: "Save it as plain text in UTF-8." } };
}
