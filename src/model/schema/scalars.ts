// The general types of single values. Readers for addresses, names and URLs are in ../values.
import { parseDuration } from "../../text/duration.ts";
import { quote, suggestChoice } from "../problem.ts";
import { ValueError } from "../values/value-error.ts";
import { normalizeKey } from "./normalize-key.ts";
import { scalar, type ValueType } from "./value-type.ts";

const DAY_MS = 86_400_000;
/** Timers overflow at 2^31 ms, which is just under 25 days. */
const MAX_DAYS = 24;

export function parseBoolean(text: string): boolean | undefined {
  if (/^(?:true|yes|on|y)$/i.test(text)) return true;
  return /^(?:false|no|off|n)$/i.test(text) ? false : undefined;
}

function readFlag(text: string): boolean {
  const value = parseBoolean(text);
  if (value !== undefined) return value;
  throw new ValueError(`${quote(text)} is neither true nor false`, "Write true or false.");
}

export const flag: ValueType<boolean> = { ...scalar(readFlag, { type: "boolean" }), choices: [true, false] };

export function choice<const Word extends string>(...choices: Word[]): ValueType<Word> {
  const read = (text: string): Word => {
    const word = choices.find((known) => known === normalizeKey(text));
    if (word !== undefined) return word;
    throw new ValueError(`${quote(text)} is not a known choice`, suggestChoice(text, choices));
  };
  return { ...scalar(read, { enum: choices }), choices };
}

export function flagOr<const Word extends string>(...words: Word[]): ValueType<boolean | Word> {
  const choices = [true, false, ...words];
  const read = (text: string): boolean | Word => {
    const value = words.find((word) => word === normalizeKey(text)) ?? parseBoolean(text);
    if (value !== undefined) return value;
    const fix = `Write ${choices.slice(0, -1).join(", ")} or ${choices.at(-1)}.`;
    throw new ValueError(`${quote(text)} is not a known choice`, fix);
  };
  return { ...scalar(read, { enum: choices }), choices };
}

export function integer(minimum: number, maximum: number): ValueType<number> {
  const read = (text: string): number => {
    const value = Number(text);
    if (/^\d+$/.test(text) && value >= minimum && value <= maximum) return value;
    throw new ValueError(
      `${quote(text)} is not a whole number in range (${minimum}–${maximum})`,
      `Use one from ${minimum} to ${maximum}.`,
    );
  };
  return scalar(read, { type: "integer", minimum, maximum });
}

/** Reads a duration as milliseconds. `0`, `off` and `never` are zero. */
function readDuration(text: string): number {
  const value = /^(?:0|never)$/i.test(text) || parseBoolean(text) === false ? 0 : parseDuration(text);
  if (value === undefined) {
    if (/^\d{1,9}$/.test(text))
      throw new ValueError(`${text} has no unit`, `Write ${text}s for seconds, or use ms, m, h or d.`);
    throw new ValueError(`${quote(text)} is not a duration`, "Write it as 500ms, 30s, 1.5m or 1h.");
  }
  if (value > MAX_DAYS * DAY_MS)
    throw new ValueError(`${quote(text)} is over the limit of ${MAX_DAYS} days`, "Use a shorter time.");
  return value;
}

export const durationOrZero = scalar(readDuration, { type: ["string", "integer"] });

export const duration = scalar((text) => {
  const value = readDuration(text);
  if (value === 0) throw new ValueError("this duration cannot be zero or off", "Use 1ms or more.");
  return value;
});

/** Text that matches `form`. Anything else is reported as not being `noun`. */
export function matching(form: RegExp, noun: string, fix: string): ValueType<string> {
  return scalar((text) => {
    if (!form.test(text)) throw new ValueError(`${quote(text)} is not ${noun}`, fix);
    return text;
  });
}
