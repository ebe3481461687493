// Matches controls, format characters (which can reorder a line), line separators and lone surrogates.
const UNPRINTABLE = /[\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}]/gu;

/** Escapes untrusted text for a terminal or a log line, after cutting it to `limit` characters. */
export function printable(text: string, limit = Number.POSITIVE_INFINITY): string {
  const kept = text.length > limit ? `${text.slice(0, limit)}...` : text;
  return kept.replace(UNPRINTABLE, (character) => {
    const code = character.codePointAt(0) as number;
    return code < 0x100 ? `\\x${code.toString(16).padStart(2, "0")}` : `\\u{${code.toString(16)}}`;
  });
}
