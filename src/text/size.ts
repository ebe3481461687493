const PREFIXES = ["", "k", "m", "g", "t"];
const SIZE = /^(\d+(?:\.\d+)?) ?([kmgt]?)(i?)(b|bytes?|bits?|bps)?$/i;

/** Parses `500kB`, `2MiB` or `100Mbit` into bytes. Returns undefined for other text, and for the ambiguous `5Mb`. */
export function parseSize(text: string): number | undefined {
  const [, amount, prefix = "", binary, unit = ""] = SIZE.exec(text) ?? [];
  if (amount === undefined || (unit === "b" && /[A-Z]/.test(prefix))) return undefined;
  const size = Number(amount) * (binary ? 1024 : 1000) ** PREFIXES.indexOf(prefix.toLowerCase());
  return /^(?:bit|bps)/i.test(unit) ? size / 8 : size;
}

/** Formats a size without rounding, so that `parseSize` returns the same number. */
export function formatExactSize(bytes: number): string {
  const exponent = [3, 2, 1].find((power) => bytes % 1000 ** power === 0) ?? 0;
  return `${bytes / 1000 ** exponent}${["", "k", "M", "G"][exponent]}B`;
}
