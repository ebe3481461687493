const LONE_CR = /\r(?!\n)/g;
const ODD_SPACES = /[\u00a0\u2007\u202f\u3000]/g;
/** Matches spaces where YAML needs plain ones: as indentation, after punctuation, and before a comment. */
const LAYOUT_SPACES =
  /^[- \u00a0\u2007\u202f\u3000]+|[:,[{][ \u00a0\u2007\u202f\u3000]+|[\u00a0\u2007\u202f\u3000](?=#)/gm;
const CURLY_QUOTED = /(?<=[:,[-] {0,40})[“”„‘’]([^“”„‘’'"\n]*)[“”‘’](?= {0,200}(?:[,\]}#]|$))/gm;
const BRACKETED_IPV6 = /\[([\da-f]{0,4}:[\da-f]{0,4}:[\da-f:.]{0,40})\](?=:\d)/gi;

// These stand in for brackets. Unicode reserves them for a program's internal use.
const OPEN_MASK = "\ufdd0";
const CLOSE_MASK = "\ufdd1";

/**
 * Undoes what web pages and word processors do to YAML, and masks the brackets of `[::1]:443` so that they do
 * not make a list. Each repair swaps one character for another, so every offset stays as it was.
 */
export function repairYaml(text: string): string {
  let repaired = text.replace(LONE_CR, "\n").replace(BRACKETED_IPV6, `${OPEN_MASK}$1${CLOSE_MASK}`);
  if (text.search(ODD_SPACES) >= 0)
    repaired = repaired.replace(LAYOUT_SPACES, (spaces) => spaces.replace(ODD_SPACES, " "));
  return /[“”‘’]/.test(text) ? repaired.replace(CURLY_QUOTED, "'$1'") : repaired;
}

export function restoreBrackets(value: string): string {
  return value.includes(OPEN_MASK) ? value.replaceAll(OPEN_MASK, "[").replaceAll(CLOSE_MASK, "]") : value;
}
