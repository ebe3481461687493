// Parses strings and numbers as Go's strconv package does.
import { quote } from "../../model/problem.ts";
import { ValueError } from "../../model/values/value-error.ts";

const ESCAPE =
  /\\(?:([abfnrtv\\"])|([0-3][0-7]{2})|(x[\da-fA-F]{2}|u[\da-fA-F]{4}|U00(?:0[\da-fA-F]|10)[\da-fA-F]{4}))/g;
const CONTROLS: Record<string, string> = { a: "\x07", b: "\b", f: "\f", n: "\n", r: "\r", t: "\t", v: "\v" };
const DECIMAL = /^[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?$/i;
const HEXADECIMAL = /^([-+]?)0x(?=\.?[\da-f])([\da-f]*)\.?([\da-f]*)p([-+]?\d+)$/i;

/** Returns undefined unless the text is one well-formed, double-quoted string. */
export function parseGoString(text: string): string | undefined {
  const body = /^"(.*)"$/s.exec(text)?.[1];
  if (body === undefined || /["\\\n]/.test(body.replace(ESCAPE, ""))) return undefined;
  return body.replace(ESCAPE, (_, letter?: string, octal?: string, hex = "") => {
    if (letter) return CONTROLS[letter] ?? letter;
    return String.fromCodePoint(octal ? Number.parseInt(octal, 8) : Number.parseInt(hex.slice(1), 16));
  });
}

export function readGoInteger(text: string): number {
  if (/^[-+]?\d+$/.test(text)) return Number(text);
  throw new ValueError(`${quote(text)} is not a whole number`, "Use one such as 443.");
}

/** Returns undefined if the text is not a number. Go accepts Inf and NaN. */
export function parseGoFloat(raw: string): number | undefined {
  const text = raw.replace(/(?<=[\da-fx])_(?=[\da-f])/gi, "");
  if (DECIMAL.test(text)) return Number(text);
  if (/^nan$/i.test(text)) return Number.NaN;
  if (/^[-+]?inf(?:inity)?$/i.test(text)) return Number(text.replace(/i.*/i, "Infinity"));
  const [, sign, whole, fraction = "", power] = HEXADECIMAL.exec(text) ?? [];
  if (power === undefined) return undefined;
  return Number.parseInt(`${sign}${whole}${fraction}`, 16) * 2 ** (Number(power) - 4 * fraction.length);
}
