// The kinds of value that the file is made of. YAML hands over every scalar as text, so each kind
// reads its own, and carries the JSON Schema of its usual spelling as metadata.
import * as z from "zod/mini";
import { parseDuration } from "../../text/duration.ts";
import { quote, suggest } from "../problem.ts";
import { ValueError } from "../values/value-error.ts";
import { normalizeKey } from "./normalize-key.ts";

/** What a custom issue carries: a reader's complaint, or the keys that would have been known. */
export type IssueParams = { error: ValueError } | { knownKeys: string[] } | { expected: "scalar" };

const DAY_MS = 86_400_000;
/** Timers overflow at 2^31 ms. */
const MAX_DAYS = 24;

function reject(payload: z.core.ParsePayload, params: IssueParams): never {
  payload.issues.push({ code: "custom", input: payload.value, params });
  return z.NEVER;
}

/** One value. `read` gets trimmed text that is not empty, and may throw a ValueError. */
export function scalar<T>(
  read: (text: string) => T,
  json: z.core.GlobalMeta = { type: "string" },
): z.ZodMiniType<T> {
  return z
    .transform((input, payload) => {
      const text = typeof input === "string" ? input.trim() : "";
      if (text === "") return reject(payload, { expected: "scalar" });
      try {
        return read(text);
      } catch (error) {
        if (error instanceof ValueError) return reject(payload, { error });
        throw error;
      }
    })
    .register(z.globalRegistry, json) as z.ZodMiniType<T>;
}

/** A group of keys, each of them optional. */
export function section<Shape extends Record<string, z.ZodMiniType>>(
  shape: Shape,
): z.ZodMiniType<{ [Key in keyof Shape]?: z.output<Shape[Key]> }> {
  const knownKeys = Object.keys(shape);
  const unknownKey = z
    .transform((_, payload) => reject(payload, { knownKeys }))
    .register(z.globalRegistry, { not: {} });
  return z.catchall(z.partial(z.object(shape)), unknownKey) as unknown as z.ZodMiniType<never>;
}

/** A short form that is one value, or a long form that is a list or a section. */
export function either<Short, Long>(
  short: z.ZodMiniType<Short>,
  long: z.ZodMiniType<Long>,
): z.ZodMiniType<Short | Long> {
  return z.union([short, long]);
}

/** A list of single values, or one of them alone. */
export function list<T>(item: z.ZodMiniType<T>): z.ZodMiniType<T[]> {
  return z.pipe(
    either(item, z.array(item)),
    z.transform((value) => (Array.isArray(value) ? value : [value])),
  );
}

export function choice<const Word extends string>(...words: Word[]): z.ZodMiniType<Word> {
  return scalar(
    (text) => {
      const word = words.find((known) => known === normalizeKey(text));
      if (word === undefined)
        throw new ValueError(`${quote(text)} is not a known choice`, suggest(text, words));
      return word;
    },
    { enum: words },
  );
}

export function parseBoolean(text: string): boolean | undefined {
  if (/^(?:true|yes|on|y)$/i.test(text)) return true;
  return /^(?:false|no|off|n)$/i.test(text) ? false : undefined;
}

export const flag = scalar(
  (text) => {
    const value = parseBoolean(text);
    if (value === undefined)
      throw new ValueError(`${quote(text)} is neither true nor false`, "Write true or false.");
    return value;
  },
  { type: "boolean" },
);

export function integer(minimum: number, maximum: number): z.ZodMiniType<number> {
  return scalar(
    (text) => {
      const value = Number(text);
      if (/^\d+$/.test(text) && value >= minimum && value <= maximum) return value;
      throw new ValueError(
        `${quote(text)} is not a whole number in range (${minimum}–${maximum})`,
        `Use one from ${minimum} to ${maximum}.`,
      );
    },
    { type: "integer", minimum, maximum },
  );
}

/** Milliseconds, where `0` and `off` are zero. */
export function duration({ allowZero = false } = {}): z.ZodMiniType<number> {
  return scalar(
    (text) => {
      const value = /^(?:0|never)$/i.test(text) || parseBoolean(text) === false ? 0 : parseDuration(text);
      if (value === undefined) {
        if (/^\d{1,9}$/.test(text))
          throw new ValueError(`${text} has no unit`, `Write ${text}s for seconds, or use ms, m, h or d.`);
        throw new ValueError(`${quote(text)} is not a duration`, "Write it as 500ms, 30s, 1.5m or 1h.");
      }
      if (value === 0 && !allowZero)
        throw new ValueError("this duration cannot be zero or off", "Use 1ms or more.");
      if (value > MAX_DAYS * DAY_MS)
        throw new ValueError(`${quote(text)} is over the limit of ${MAX_DAYS} days`, "Use a shorter time.");
      return value;
    },
    { type: allowZero ? ["string", "integer"] : "string" },
  );
}

/** Text of a given form, which `rule` puts in words. */
export function matching(form: RegExp, noun: string, rule: string): z.ZodMiniType<string> {
  return scalar((text) => {
    if (!form.test(text)) throw new ValueError(`${quote(text)} is not ${noun}`, rule);
    return text;
  });
}
