const UNIT_MS = { d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000, ms: 1 };
const PART =
  /(\d+(?:\.\d+)?) ?(ms|d|h|m|s)(?:(?<=s)ec(?:ond)?s?|(?<=m)in(?:ute)?s?|(?<=h)(?:ou)?rs?|(?<=d)ays?)? ?/gy;

/** Parses `500ms`, `1.5s` or `1h30m` into milliseconds. Returns undefined for other text, even a bare number. */
export function parseDuration(text: string): number | undefined {
  let total = 0;
  let matchedLength = 0;
  for (const [part, amount, unit] of text.toLowerCase().matchAll(PART)) {
    total += Number(amount) * UNIT_MS[unit as keyof typeof UNIT_MS];
    matchedLength += part.length;
  }
  return matchedLength > 0 && matchedLength === text.length ? Math.round(total) : undefined;
}
