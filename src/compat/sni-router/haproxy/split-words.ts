// sni-router pastes its variables into HAProxy's configuration, so HAProxy's quoting applies to them.
import { ValueError } from "../../../model/values/value-error.ts";

type Lookup = (variable: string) => string | undefined;

const TOKEN = /\s+|#.*|'[^']*'|"(?:[^"\\]|\\.)*"|\\x[\da-fA-F]{2}|\\.|./gs;
const ESCAPE = /\\(?:x([\da-fA-F]{2})|([ #\\'"]))/g;
const IN_DOUBLE_QUOTES = /\\x[\da-fA-F]{2}|\\.|\$(?:(\w+)|\{(\w+)(?:-([^}]*))?\})/gs;

/** Splits a line into words, up to its comment. A ValueError never shows a word, which may be a password. */
export function splitHaproxyWords(line: string, lookup: Lookup): string[] {
  const words: string[] = [];
  let isInWord = false;
  for (const token of line.match(TOKEN) ?? []) {
    if (token === '"' || token === "'")
      throw new ValueError(
        "a quote is never closed",
        "Remove the quotes. A field ends at its colon, even inside them.",
      );
    const isText = !/^[\s#]/.test(token);
    if (isText) words.push((isInWord ? words.pop() : "") + unquote(token, lookup));
    isInWord = isText;
  }
  return words;
}

function unquote(token: string, lookup: Lookup): string {
  if (token.startsWith("'")) return token.slice(1, -1);
  if (!token.startsWith('"')) return decodeEscapes(token);
  return token.slice(1, -1).replace(IN_DOUBLE_QUOTES, (whole, bare, braced, fallback = "") => {
    if (whole.startsWith("$")) return lookup(bare ?? braced) ?? fallback;
    return whole === "\\$" ? "$" : decodeEscapes(whole);
  });
}

/** A backslash that starts none of HAProxy's escapes is kept. */
function decodeEscapes(text: string): string {
  return text.replace(ESCAPE, (_, hex, plain) => plain ?? String.fromCharCode(Number.parseInt(hex, 16)));
}
