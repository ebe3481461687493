// A section is a YAML map with known keys. The model's types and defaults are derived from its table of keys.
import { isRecord } from "../../util/is-record.ts";
import { flag } from "./scalars.ts";
import type { ValueOf, ValueType } from "./value-type.ts";

export interface KeyDefinition {
  type: ValueType<unknown>;
  /** Written as in the file. With a default, the key's member in the model is never undefined. */
  default?: string | number | boolean | string[];
  /** Says in words what leaving the key out means, where `default` does not. An unset flag is false. */
  ifUnset?: string;
  /** Shown in the UI's forms, and as the description in the JSON Schema. */
  help: string;
  /** The label in forms, if it is not the key's own name. */
  label?: string;
  /** The key's command-line option. */
  option?: { argument: string; help: string };
  /** These limit the key to routes with `action: forward`, and to http listeners. */
  forwardOnly?: true;
  httpOnly?: true;
  /** Code in config/build turns the key into members of the model. Other keys are copied there, in camelCase. */
  hasBuilder?: true;
}

export type KeyTable = Record<string, KeyDefinition>;

/** The values of the keys that a file has set. */
type Written<Keys extends KeyTable> = { [Name in keyof Keys]?: ValueOf<Keys[Name]["type"]> };

type Defaults<Keys extends KeyTable> = {
  [Name in keyof Keys as Keys[Name] extends { default: unknown } ? Name : never]: ValueOf<Keys[Name]["type"]>;
};

type CamelCase<Name> = Name extends `${infer Head}_${infer Tail}`
  ? `${Head}${Capitalize<CamelCase<Tail>>}`
  : Name;

/** The members that the model gets from a section: each key that has no builder, in camelCase. */
export type Settings<Keys extends KeyTable, Values = Written<Keys> & Defaults<Keys>> = {
  [Name in keyof Values as Keys[Name & string] extends { hasBuilder: true }
    ? never
    : CamelCase<Name>]: Values[Name];
};

export interface Section<Keys extends KeyTable> extends ValueType<Written<Keys>> {
  keys: Keys;
  defaults: Defaults<Keys>;
  /** Copies each key that has no builder, or else its default. */
  toSettings(written?: Written<Keys>): Settings<Keys>;
}

/** Defines a section. An error in one key invalidates the whole section, unless `keepValidKeys` is set. */
export function section<Keys extends KeyTable>(keys: Keys, { keepValidKeys = false } = {}): Section<Keys> {
  const entries = Object.entries(keys);
  const knownKeys = Object.keys(keys);
  const copied = entries.flatMap(([name, key]) => (key.hasBuilder ? [] : { name, member: camelCase(name) }));
  const defaults = Object.fromEntries(entries.map(([name, key]) => [name, readDefault(name, key)]));
  const properties = Object.fromEntries(entries.map(([name, key]) => [name, toJsonSchema(key)]));
  return {
    keys,
    defaults: defaults as Defaults<Keys>,
    json: { type: "object", properties, additionalProperties: false },

    read(input, path, report) {
      if (!isRecord(input)) return void report(path, input, { expected: "map" });
      const written: Record<string, unknown> = {};
      let isValid = true;
      for (const [name, { type }] of entries) {
        if (input[name] === undefined) continue;
        written[name] = type.read(input[name], [...path, name], report);
        if (written[name] === undefined) isValid = false;
      }
      for (const name of Object.keys(input)) {
        if (Object.hasOwn(keys, name)) continue;
        report([...path, name], input[name], { knownKeys });
        isValid = false;
      }
      return isValid || keepValidKeys ? (written as Written<Keys>) : undefined;
    },

    toSettings(written) {
      const settings: Record<string, unknown> = {};
      for (const { name, member } of copied) {
        const value = written?.[name] ?? defaults[name];
        if (written || value !== undefined) settings[member] = value;
      }
      return settings as Settings<Keys>;
    },
  };
}

/** Returns the default that users are told of, which for a flag without one is false. */
export function documentedDefault(key: KeyDefinition): KeyDefinition["default"] {
  return key.default ?? (key.type === flag ? false : undefined);
}

export function camelCase(name: string): string {
  return name.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase());
}

function readDefault(name: string, key: KeyDefinition): unknown {
  if (key.default === undefined) return undefined;
  return key.type.read(Array.isArray(key.default) ? key.default : String(key.default), [], () => {
    throw new Error(`the default of ${name} is not a valid value`);
  });
}

function toJsonSchema(key: KeyDefinition): object {
  const description = key.ifUnset ? `${key.help} Default: ${key.ifUnset}.` : key.help;
  return { description, default: documentedDefault(key), ...key.type.json };
}
