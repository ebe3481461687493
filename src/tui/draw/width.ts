import stringWidth from "string-width";

/** ASCII and the UI's own symbols: one code unit and one cell each, on every terminal. */
const NARROW = /^[ -~·µ–…‹›←-↓─-▟▲▸▾○●◐✓✕]*$/;

const segmenter = new Intl.Segmenter();

export function isNarrow(text: string): boolean {
  return NARROW.test(text);
}

/** In terminal cells. */
export function widthOf(text: string): number {
  return isNarrow(text) ? text.length : stringWidth(text);
}

/** What a reader takes for single characters. */
export function graphemes(text: string): string[] {
  return isNarrow(text) ? text.split("") : Array.from(segmenter.segment(text), ({ segment }) => segment);
}

/** The longest start that fits. */
export function head(text: string, width: number): string {
  return isNarrow(text) ? text.slice(0, Math.max(0, width)) : take(graphemes(text), width).join("");
}

/** The longest end that fits. */
export function tail(text: string, width: number): string {
  return take(graphemes(text).reverse(), width).reverse().join("");
}

function take(characters: string[], width: number): string[] {
  let used = 0;
  const end = characters.findIndex((character) => {
    used += widthOf(character);
    return used > width;
  });
  return end < 0 ? characters : characters.slice(0, end);
}
