// Converts between the file's data, in which every scalar is a string, and an edit's typed values.
import { isDeepStrictEqual } from "node:util";
import { healthSchema } from "../../model/schema/health.ts";
import { listenerSchema } from "../../model/schema/listener.ts";
import { normalizeKey } from "../../model/schema/normalize-key.ts";
import { routeSchema } from "../../model/schema/route.ts";
import { parseBoolean } from "../../model/schema/scalars.ts";
import type { KeyDefinition } from "../../model/schema/section.ts";
import { isRecord } from "../../util/is-record.ts";
import type { Fields, Value } from "./edit.ts";

/** The keys of routes and listeners that accept true and false, whatever else they accept. */
const BOOLEAN_KEYS = new Set(
  [routeSchema, healthSchema, listenerSchema]
    .flatMap(({ keys }) => Object.entries<KeyDefinition>(keys))
    .filter(([, { type }]) => type.choices?.includes(true) || [type.json.type].flat().includes("boolean"))
    .map(([name]) => name),
);
const WHOLE_NUMBER = /^(?:0|[1-9]\d{0,8})$/;

function toValue(data: unknown, key = ""): Value {
  if (Array.isArray(data)) return data.map((item) => toValue(item));
  if (isRecord(data)) return toFields(data);
  if (data === null || data === undefined) return null;
  const text = String(data);
  const flag = BOOLEAN_KEYS.has(key) ? parseBoolean(text) : undefined;
  return flag ?? (WHOLE_NUMBER.test(text) ? Number(text) : text);
}

/** Turns flags into booleans and whole numbers into numbers, and leaves out keys that have no value. */
export function toFields(data: Record<string, unknown>): Fields {
  const entries = Object.entries(data).filter(([, value]) => value !== null && value !== undefined);
  return Object.fromEntries(
    entries.map(([key, value]) => [normalizeKey(key), toValue(value, normalizeKey(key))]),
  );
}

/** Turns every scalar into a string, which is how the schema reads it. */
export function toTextData(value: Value): unknown {
  if (Array.isArray(value)) return value.map(toTextData);
  if (!isRecord(value)) return value === null ? null : String(value);
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, toTextData(item)]));
}

/** Compares what two values mean. A list of one equals its item, and the order of keys does not count. */
export function isSameValue(a: unknown, b: unknown): boolean {
  return isDeepStrictEqual(a, b) || isDeepStrictEqual(unwrapSingles(toValue(a)), unwrapSingles(toValue(b)));
}

function unwrapSingles(value: Value): unknown {
  if (Array.isArray(value))
    return value.length === 1 ? unwrapSingles(value[0] as Value) : value.map(unwrapSingles);
  if (!isRecord(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, unwrapSingles(item)]));
}
