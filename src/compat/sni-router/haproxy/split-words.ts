// sni-router pastes its variables into HAProxy's configuration, so HAProxy's quoting applies to them.
import { ValueError } from "../../../model/values/value-error.ts";
import type { LookUp } from "../interpolate.ts";

const PIECE = /\s+|#.*|'[^']*'|"(?:[^"\\]|\\.)*"|\\x[\da-fA-F]{2}|\\.|./gs;
const ESCAPE = /\\(?:x([\da-fA-F]{2})|([ #\\'"]))/g;
const IN_DOUBLE_QUOTES = /\\x[\da-fA-F]{2}|\\.|\$(?:(\w+)|\{(\w+)(?:-([^}]*))?\})/gs;

/** The words of a line, up to its comment. Throws a ValueError that repeats none of them. */
export function splitWords(line: string, lookUp: LookUp): string[] {
  const words: string[] = [];
  let isInWord = false;
  for (const piece of line.match(PIECE) ?? []) {
    if (piece === '"' || piece === "'")
      throw new ValueError(
        "a quote is never closed",
        "Remove the quotes. A field ends at its colon, even inside them.",
      );
    const isText = !/^[\s#]/.test(piece);
    if (isText) words.push((isInWord ? words.pop() : "") + readPiece(piece, lookUp));
    isInWord = isText;
  }
  return words;
}

function readPiece(piece: string, lookUp: LookUp): string {
  if (piece.startsWith("'")) return piece.slice(1, -1);
  if (!piece.startsWith('"')) return readEscapes(piece);
  return piece.slice(1, -1).replace(IN_DOUBLE_QUOTES, (whole, bare, braced, otherwise = "") => {
    if (whole.startsWith("$")) return lookUp(bare ?? braced) ?? otherwise;
    return whole === "\\$" ? "$" : readEscapes(whole);
  });
}

/** A backslash before any other character stays. */
function readEscapes(text: string): string {
  return text.replace(ESCAPE, (_, hex, plain) => plain ?? String.fromCharCode(Number.parseInt(hex, 16)));
}
