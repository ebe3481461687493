import { isUtf8 } from "node:buffer";
import type { Problem } from "../model/problem.ts";

export type Encoding = "utf-8" | "utf-16le" | "utf-16be" | "latin1";

export interface DecodedText {
  /** Without the byte-order mark; line ends are as in the file. */
  text: string;
  /** `latin1` stands for any bytes that are not UTF-8: one character each, so writing back loses nothing. */
  encoding: Encoding;
  bom: boolean;
}

const MARKS: [Encoding, number[]][] = [
  ["utf-8", [0xef, 0xbb, 0xbf]],
  ["utf-16le", [0xff, 0xfe]],
  ["utf-16be", [0xfe, 0xff]],
];
const SAMPLE_BYTES = 512;
const SAVE_AS_UTF8 = "Save it as plain text in UTF-8.";

export function decodeText(bytes: Uint8Array): DecodedText | { problem: Problem } {
  const [marked, mark = []] = MARKS.find(([, start]) => start.every((byte, at) => bytes[at] === byte)) ?? [];
  const body = Buffer.from(bytes.subarray(mark.length));
  let encoding = marked ?? guessByteOrder(body) ?? "utf-8";
  if (encoding === "utf-8" && !isUtf8(body)) encoding = "latin1";

  const wide = encoding.startsWith("utf-16");
  if (wide && body.length % 2 === 1) return refuse("the file ends in the middle of a UTF-16 character");
  if (encoding === "utf-16be") body.swap16();
  const text = body.toString(encoding === "utf-16be" ? "utf-16le" : encoding);
  if (text.includes("\0"))
    return refuse("the file holds zero bytes, so it is binary, UTF-32 or partly written");
  return { text, encoding, bom: marked !== undefined };
}

/** The reverse of `decodeText`. */
export function encodeText({ text, encoding, bom }: DecodedText): Buffer {
  const body = Buffer.from(text, encoding === "utf-16be" ? "utf-16le" : encoding);
  if (encoding === "utf-16be") body.swap16();
  const marked = encoding === "latin1" ? "utf-8" : encoding;
  const [, mark = []] = MARKS.find(([name]) => bom && name === marked) ?? [];
  return Buffer.concat([Buffer.from(mark), body]);
}

/** In UTF-16, every ASCII character has a zero byte, and always on the same side. */
function guessByteOrder(bytes: Uint8Array): Encoding | undefined {
  const sample = bytes.subarray(0, SAMPLE_BYTES);
  const zeros = (side: number): number => sample.filter((byte, at) => byte === 0 && at % 2 === side).length;
  const lead = zeros(1) - zeros(0);
  if (Math.abs(lead) * 16 <= sample.length) return undefined;
  return lead > 0 ? "utf-16le" : "utf-16be";
}

function refuse(message: string): { problem: Problem } {
  return { problem: { severity: "error", message, fix: SAVE_AS_UTF8 } };
}
