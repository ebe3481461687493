import { parseDuration } from "../../text/duration.ts";
import { parseSize } from "../../text/size.ts";
import { quote } from "../problem.ts";
import { ValueError } from "./value-error.ts";

const MAX_PERIOD_MS = 86_400_000;

/** Reads a bandwidth as bytes a second. */
export function readBandwidth(text: string): number {
  const rate = parseSize(text.replace(/ ?\/ ?s(?:ec)?$/i, ""));
  if (rate === undefined)
    throw new ValueError(
      `${quote(text)} is not a bandwidth`,
      "Write 500kB or 5MB for bytes a second, or 40Mbit for bits.",
    );
  if (rate === 0) throw new ValueError("a bandwidth cannot be zero", "Remove the line for no limit.");
  return rate;
}

/** Reads a count per period, such as `20/s`, `100/m` or `5/10s`. */
export function readFrequency(text: string): { count: number; period: number } {
  const [, count, unit = ""] = /^([1-9]\d{0,8}) ?\/ ?(.+)$/.exec(text) ?? [];
  const period = parseDuration(/^\d/.test(unit) ? unit : `1${unit}`);
  if (!period || period > MAX_PERIOD_MS)
    throw new ValueError(
      `${quote(text)} is not a rate`,
      "Write a count and a time of up to a day, as in 20/s or 100/5m.",
    );
  return { count: Number(count), period };
}
