// The file knows only text, lists and groups, while edits also speak of numbers and booleans.
import { isDeepStrictEqual } from "node:util";
import { parseBoolean } from "../../model/schema/fields.ts";
import { normalizeKey } from "../../model/schema/normalize-key.ts";
import { isRecord } from "../../util/is-record.ts";
import type { Fields, Value } from "./edit.ts";

const FLAGS = new Set(
  "enabled default health forwarded_for requested_port default_if_unresolved ipv6_only reuse_port redirect_https access_log dump_requests route_unreadable".split(
    " ",
  ),
);
const WHOLE_NUMBER = /^(?:0|[1-9]\d{0,8})$/;

/** With flags as booleans, whole numbers as numbers, and no key that has no value. */
export function toValue(data: unknown, key = ""): Value {
  if (Array.isArray(data)) return data.map((item) => toValue(item));
  if (isRecord(data)) return toFields(data);
  if (data === null || data === undefined) return null;
  const text = String(data);
  return (FLAGS.has(key) ? parseBoolean(text) : undefined) ?? (WHOLE_NUMBER.test(text) ? Number(text) : text);
}

export function toFields(data: Record<string, unknown>): Fields {
  const entries = Object.entries(data).filter(([, value]) => value !== null && value !== undefined);
  return Object.fromEntries(
    entries.map(([key, value]) => [normalizeKey(key), toValue(value, normalizeKey(key))]),
  );
}

/** As the reader would hand it to the schema. */
export function toData(value: Value): unknown {
  if (Array.isArray(value)) return value.map(toData);
  if (!isRecord(value)) return value === null ? null : String(value);
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, toData(item)]));
}

/** A list of one is the same as its item, and the order of keys does not count. */
export function isSame(a: unknown, b: unknown): boolean {
  return isDeepStrictEqual(a, b) || isDeepStrictEqual(unwrap(toValue(a)), unwrap(toValue(b)));
}

function unwrap(value: Value): unknown {
  if (Array.isArray(value)) return value.length === 1 ? unwrap(value[0] as Value) : value.map(unwrap);
  if (!isRecord(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, unwrap(item)]));
}
