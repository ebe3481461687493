import type { Value } from "../../config/edit/edit.ts";
import { documentedDefault, type KeyDefinition, type KeyTable } from "../../model/schema/section.ts";
import { capitalise, humanizeCode } from "../../text/format.ts";
import type { Keystroke } from "../keys/index.ts";

/** The text in each field of a form, by the field's key. */
export type FieldTexts = Record<string, string>;

export interface FieldSpec {
  /** The key in the file. A dot leads into a section. */
  key: string;
  label: string;
  help?: string | ((texts: FieldTexts) => string);
  /** The placeholder of an empty field, which says what leaving it empty means. */
  blank?: string;
  /** The field is a choice between these words and the empty text. */
  choices?: string[];
  /** The field takes any text, and → steps through these. */
  suggestions?: string[];
  /** The field holds a list, whose items this separates. */
  separator?: RegExp;
  /** The field is hidden until the "More" row is opened. */
  more?: boolean;
  /** If this returns false, the field is hidden and counts as empty. */
  applies?(texts: FieldTexts): boolean;
}

export const LIST_SEPARATOR = /[\s,]+/;

function defaultLabel(key: string): string {
  return capitalise(humanizeCode(key));
}

/** Defines fields that are not keys of the file. */
export function defineFields(fields: Record<string, Partial<FieldSpec>>): FieldSpec[] {
  return Object.entries(fields).map(([key, field]) => ({ key, label: defaultLabel(key), ...field }));
}

interface Layout<Keys> {
  /** The keys that are shown at once. All others are behind the "More" row. */
  shown?: (keyof Keys & string)[];
  /** The keys that come first behind that row. The rest follow in the schema's order. */
  next?: (keyof Keys & string)[];
  applies?(key: KeyDefinition, texts: FieldTexts): boolean;
}

export function schemaFields<Keys extends KeyTable>(
  keys: Keys,
  { shown = [], next = [], applies }: Layout<Keys> = {},
): FieldSpec[] {
  return [...new Set([...shown, ...next, ...Object.keys(keys)])].map((name) => {
    const key = keys[name] as KeyDefinition;
    const blank = key.ifUnset ?? toText(documentedDefault(key));
    return {
      key: name,
      label: key.label ?? defaultLabel(name),
      help: key.help,
      blank,
      choices: key.type.choices?.map(toText).filter((choice) => choice !== blank),
      separator: key.type.isList ? LIST_SEPARATOR : undefined,
      more: !shown.includes(name),
      applies: applies && ((texts) => applies(key, texts)),
    };
  });
}

/** Shows a single value as a form does, with yes and no for booleans. Anything else is empty. */
export function toText(value: Value | undefined): string {
  if (typeof value === "boolean") return value ? "yes" : "no";
  return value === undefined || typeof value === "object" ? "" : String(value);
}

/** Returns the choice after a key press: the next, the previous, or the next that starts with the typed letter. */
export function choiceAfterKey(
  { choices = [], blank = "" }: FieldSpec,
  current: string,
  key: Keystroke,
): string {
  const all = [...new Set(["", ...choices, current])];
  const index = all.indexOf(current);
  const following = [...all.slice(index + 1), ...all.slice(0, index + 1)];
  if (key.name === "left") return following.at(-2) ?? current;
  const isNext = key.name === "right" || key.name === "space";
  return following.find((choice) => isNext || (choice || blank)[0] === key.text) ?? current;
}
