// The building blocks of the schema. Their input is YAML data in which every scalar is still a string.
import { isRecord } from "../../util/is-record.ts";
import type { Finding, KeyPath } from "../problem.ts";
import { catchValueError, ValueError } from "../values/value-error.ts";

/** What is wrong with a value. config/validate writes the messages for the last two kinds. */
export type ValueIssue =
  | Pick<Finding, "severity" | "message" | "fix">
  | { expected: "scalar" | "list" | "map" }
  | { knownKeys: string[] };

type ReportIssue = (path: KeyPath, input: unknown, issue: ValueIssue) => void;

export interface ValueType<T> {
  /** Converts the input to its form in the model. Returns undefined if it has reported an error. */
  read(input: unknown, path: KeyPath, report: ReportIssue): T | undefined;
  /** The JSON Schema of the usual spelling. `read` may accept more, such as `on` for `true`. */
  json: Record<string, unknown>;
  /** Every accepted value, if there are few. */
  choices?: readonly (string | boolean)[];
  isList?: boolean;
}

export type ValueOf<Type> = Type extends ValueType<infer T> ? T : never;

/** A single value. `parse` gets trimmed text that is not empty, and may throw a ValueError. */
export function scalar<T>(
  parse: (text: string) => T,
  json: ValueType<T>["json"] = { type: "string" },
): ValueType<T> {
  return {
    json,
    read(input, path, report) {
      const text = typeof input === "string" ? input.trim() : "";
      if (text === "") return void report(path, input, { expected: "scalar" });
      const value = catchValueError(() => parse(text));
      if (!(value instanceof ValueError)) return value;
      return void report(path, input, { severity: "error", message: value.message, fix: value.fix });
    },
  };
}

export function arrayOf<T>(item: ValueType<T>): ValueType<T[]> {
  return {
    json: { type: "array", items: item.json },
    read(input, path, report) {
      if (!Array.isArray(input)) return void report(path, input, { expected: "list" });
      const items = input.map((each, index) => item.read(each, [...path, index], report));
      return items.every((each) => each !== undefined) ? items : undefined;
    },
  };
}

/** A map whose keys are names that the user chooses. An entry that has an error is undefined. */
export function mapOf<T>(item: ValueType<T>): ValueType<Map<string, T | undefined>> {
  return {
    json: { type: "object", additionalProperties: item.json },
    read(input, path, report) {
      if (!isRecord(input)) return void report(path, input, { expected: "map" });
      return new Map(
        Object.keys(input).map((name) => [name, item.read(input[name], [...path, name], report)]),
      );
    },
  };
}

/** A short form that is a single value, or a long form that is a list or a map. */
export function either<Short, Long>(short: ValueType<Short>, long: ValueType<Long>): ValueType<Short | Long> {
  return {
    json: { anyOf: [short.json, long.json] },
    choices: short.choices,
    read: (input, path, report) =>
      (input && typeof input === "object" ? long : short).read(input, path, report),
  };
}

/** A list of single values, or one value alone. */
export function list<T>(item: ValueType<T>): ValueType<T[]> {
  const alone = convert(item, (value) => [value]);
  return { ...either(alone, arrayOf(item)), choices: undefined, isList: true };
}

export function convert<From, To>(type: ValueType<From>, change: (value: From) => To): ValueType<To> {
  return {
    ...type,
    read(input, path, report) {
      const value = type.read(input, path, report);
      return value === undefined ? undefined : change(value);
    },
  };
}

/** Reads a value that has an error as null, so that the list around it stays valid. */
export function orNull<T>(type: ValueType<T>): ValueType<T | null> {
  return { ...type, read: (input, path, report) => type.read(input, path, report) ?? null };
}
