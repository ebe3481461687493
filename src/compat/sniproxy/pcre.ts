/** Matches one token: a quoted run, an escape, a class, a comment, a special group's start or a character. */
const TOKEN = /\\Q.*?(?:\\E|$)|\\.|\[\^?\]?(?:\[:\w+:\]|\\.|[^\]])*\]|\(\?(?:#[^)]*\)|\||'\w+'|P?<\w+>)|./gs;

/** Maps PCRE's escapes to RE2's. Names contain no whitespace, so all whitespace escapes are equivalent. */
const ESCAPES: [RegExp, string][] = [
  [/^\\[EK]$/, ""],
  [/^\\G$/, "^"],
  [/^\\Z$/, "$"],
  [/^\\[HNVX]$/, "."],
  [/^\\[ehR]$/, "\\s"],
  // An undecodable byte was not ASCII, so no name contains it.
  [/^\\?\ufffd$/, "\\x{fffd}"],
];
/** PCRE reads these letters literally after a backslash. */
const LITERAL_ESCAPE = /^\\([FIJMOTYijmqy\u0080-\uffff])$/;

/** Converts a pattern to RE2 syntax. Unsupported features, such as lookaround, stay for RE2 to reject. */
export function pcreToRe2(pcre: string): string {
  const source = pcre.replace(TOKEN, (token) => {
    if (token.startsWith("(?#")) return "";
    if (token.startsWith("(?")) return "(?:";
    if (/^\\?\s$/.test(token)) return "\\s";
    return ESCAPES.find(([pcreEscape]) => pcreEscape.test(token))?.[1] ?? token.replace(LITERAL_ESCAPE, "$1");
  });
  return source || ".*";
}

/** Returns false only if every match must contain a letter that no IP notation uses (g-w, y or z). */
export function mayMatchIp(source: string): boolean {
  // Such letters become z, and escapes and classes become dots. Then groups collapse from the inside out.
  let reduced = source
    .replace(/\\(?:[pPx]\{.*?\}|[pP].|.)|\[\^?\]?(?:\[:\w+:\]|\\.|[^\]])*\]|\(\?[\w-]*\)/gs, ".")
    .replace(/\(\?[\w-]*:/g, "(")
    .replace(/[g-wyz]/gi, "z");
  const needsLetter = (branches: string): boolean =>
    branches.split("|").every((branch) => /z(?![*?]|\{0)/.test(branch));
  for (let last = ""; last !== reduced; ) {
    last = reduced;
    reduced = reduced.replace(/\(([^()]*)\)/g, (_, branches) => (needsLetter(branches) ? "z" : "."));
  }
  return !needsLetter(reduced);
}
