const UNITS = { d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000, ms: 1 };
const PART =
  /(\d+(?:\.\d+)?) ?(ms|d|h|m|s)(?:(?<=s)ec(?:ond)?s?|(?<=m)in(?:ute)?s?|(?<=h)(?:ou)?rs?|(?<=d)ays?)? ?/gy;

/** Milliseconds in `500ms`, `1.5s` or `1h30m`. Undefined for anything else, a bare number included. */
export function parseDuration(text: string): number | undefined {
  let total = 0;
  let read = 0;
  for (const [part, amount, unit] of text.toLowerCase().matchAll(PART)) {
    total += Number(amount) * UNITS[unit as keyof typeof UNITS];
    read += part.length;
  }
  return read > 0 && read === text.length ? Math.round(total) : undefined;
}
