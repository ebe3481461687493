// Derives the fields of forms from the schema's keys.
import { documentedDefault, type KeyDefinition, type KeyTable } from "../../model/schema/section.ts";
import { toText } from "./convert.ts";
import { defaultLabel, type FieldSpec, type FieldTexts, LIST_SEPARATOR } from "./field.ts";

interface Layout<Keys> {
  /** The keys that are shown at once. All others are behind the "More" row. */
  shown?: (keyof Keys & string)[];
  /** The keys that come first behind that row. The rest follow in the schema's order. */
  next?: (keyof Keys & string)[];
  applies?(key: KeyDefinition, texts: FieldTexts): boolean;
}

/** Makes a field for each key of a section. */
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
