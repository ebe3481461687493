// Each repair swaps one character for one, so offsets into the result are offsets into the original.

const LONE_CR = /\r(?!\n)/g;
const ODD_SPACES = /[\u00a0\u2007\u202f\u3000]/g;
const LAYOUT =
  /^[- \u00a0\u2007\u202f\u3000]+|[:,[{][ \u00a0\u2007\u202f\u3000]+|[\u00a0\u2007\u202f\u3000](?=#)/gm;
const SMART_QUOTED = /(?<=[:,[-] {0,40})[“”„‘’]([^“”„‘’'"\n]*)[“”‘’](?= {0,200}(?:[,\]}#]|$))/gm;
const BRACKETED_IPV6 = /\[([\da-f]{0,4}:[\da-f]{0,4}:[\da-f:.]{0,40})\](?=:\d)/gi;

// Unicode reserves these two for a program's internal use.
export const OPEN_MASK = "\ufdd0";
const CLOSE_MASK = "\ufdd1";

/** Undoes what web pages and word processors do to YAML, and hides the brackets of `[::1]:443` from it. */
export function repair(text: string): string {
  const repaired = text.replace(LONE_CR, "\n").replace(BRACKETED_IPV6, `${OPEN_MASK}$1${CLOSE_MASK}`);
  if (!/[\u00a0-\u3000]/.test(text)) return repaired;
  return repaired.replace(LAYOUT, (layout) => layout.replace(ODD_SPACES, " ")).replace(SMART_QUOTED, "'$1'");
}

export function unmask(value: string): string {
  return value.replaceAll(OPEN_MASK, "[").replaceAll(CLOSE_MASK, "]");
}
