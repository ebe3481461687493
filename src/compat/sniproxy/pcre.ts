// PCRE's spellings of things that RE2 can also say.
const TOKEN = /\\Q.*?(?:\\E|$)|\\.|\[\^?\]?(?:\[:\w+:\]|\\.|[^\]])*\]|\(\?(?:#[^)]*\)|\||'\w+'|P?<\w+>)|./gs;

/** A name has no spaces or line ends, so any escape for those may stand for any other. */
const ESCAPES: [RegExp, string][] = [
  [/^\\[EK]$/, ""],
  [/^\\G$/, "^"],
  [/^\\Z$/, "$"],
  [/^\\[HNVX]$/, "."],
  [/^\\[ehR]$/, "\\s"],
  // A letter of a file that is not Unicode. No name has it, whichever it is.
  [/^\\?\ufffd$/, "\\x{fffd}"],
];
/** PCRE gives these no meaning after a backslash. */
const PLAIN_LETTER = /^\\([FIJMOTYijmqy\u0080-\uffff])$/;

/** A pattern that takes the same names. What RE2 cannot do, such as lookaround, is left for it to refuse. */
export function toRe2(pcre: string): string {
  const source = pcre.replace(TOKEN, (token) => {
    if (token.startsWith("(?#")) return "";
    if (token.startsWith("(?")) return "(?:";
    if (/^\\?\s$/.test(token)) return "\\s";
    return ESCAPES.find(([sign]) => sign.test(token))?.[1] ?? token.replace(PLAIN_LETTER, "$1");
  });
  return source || ".*";
}

/** False if every name that the pattern takes has a letter that no way to write an IP has. */
export function mayMatchAddress(source: string): boolean {
  // Each atom becomes z if it is such a letter, and a dot if it is anything else.
  let outline = source
    .replace(/\\(?:[pPx]\{.*?\}|[pP].|.)|\[\^?\]?(?:\[:\w+:\]|\\.|[^\]])*\]|\(\?[\w-]*\)/gs, ".")
    .replace(/\(\?[\w-]*:/g, "(")
    .replace(/[g-wyz]/gi, "z");
  const needsLetter = (branches: string): boolean =>
    branches.split("|").every((branch) => /z(?![*?]|\{0)/.test(branch));
  for (let last = ""; last !== outline; ) {
    last = outline;
    outline = outline.replace(/\(([^()]*)\)/g, (_, branches) => (needsLetter(branches) ? "z" : "."));
  }
  return !needsLetter(outline);
}
