const UNITS = ["", "k", "m", "g", "t"];
const SIZE = /^(\d+(?:\.\d+)?) ?([kmgt]?)(i?)(b|bytes?|bits?|bps)?$/i;

/** Bytes in `500kB`, `5MB`, `2MiB` or `100Mbit`. Undefined for anything else, an ambiguous `5Mb` included. */
export function parseSize(text: string): number | undefined {
  const [, amount, prefix = "", binary, unit = ""] = SIZE.exec(text) ?? [];
  if (amount === undefined || (unit === "b" && /[A-Z]/.test(prefix))) return undefined;
  const size = Number(amount) * (binary ? 1024 : 1000) ** UNITS.indexOf(prefix.toLowerCase());
  return /^(?:bit|bps)/i.test(unit) ? size / 8 : size;
}

/** As `parseSize` reads it back. */
export function formatSize(bytes: number): string {
  const step = [3, 2, 1].find((power) => bytes % 1000 ** power === 0) ?? 0;
  return `${bytes / 1000 ** step}${["", "k", "M", "G"][step]}B`;
}
