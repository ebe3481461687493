// Reads JSON objects whose `type` says which fields they have. Zod is not used, since workers do not load it.
import { printable } from "../../text/printable.ts";
import { ignoreErrors } from "../../util/ignore-errors.ts";
import { isRecord } from "../../util/is-record.ts";

const MAX_SHOWN_LENGTH = 300;

const FIELD_TESTS = {
  text: (value: unknown): value is string => typeof value === "string",
  flag: (value: unknown): value is boolean => typeof value === "boolean",
  amount: (value: unknown): value is number => Number.isFinite(value) && (value as number) >= 0,
  texts: (value: unknown): value is string[] =>
    Array.isArray(value) && value.every((item) => typeof item === "string"),
};

type FieldKind = keyof typeof FIELD_TESTS;
type FieldValue<Kind> = (typeof FIELD_TESTS)[Kind & FieldKind] extends (value: unknown) => value is infer T
  ? T
  : never;

/** The fields of each type of message. */
type Shapes = Record<string, Record<string, FieldKind>>;

export type MessageOf<S extends Shapes> = {
  [Type in keyof S]: { type: Type } & { -readonly [Field in keyof S[Type]]: FieldValue<S[Type][Field]> };
}[keyof S];

/** Further fields are ignored, and a further type is `unknown`, so that a later release can add both. */
export function parseTypedJson<S extends Shapes>(
  shapes: S,
  json: string,
): MessageOf<S> | "unknown" | "malformed" {
  const message: unknown = ignoreErrors(() => JSON.parse(json));
  if (!isRecord(message) || typeof message.type !== "string") return "malformed";
  const shape = Object.hasOwn(shapes, message.type) && shapes[message.type];
  if (!shape) return "unknown";
  const isValid = Object.entries(shape).every(([field, kind]) => FIELD_TESTS[kind](message[field]));
  return isValid ? (message as MessageOf<S>) : "malformed";
}

/** Makes a text field from the other end safe to log and to show. */
export function printablePeerText(text: string): string {
  return printable(text, MAX_SHOWN_LENGTH);
}
