// Converts between the file's values and the texts of a form.
import type { Fields, Value } from "../../config/edit/edit.ts";
import { isRecord } from "../../util/is-record.ts";
import { type FieldSpec, type FieldTexts, toText } from "./field.ts";

function sectionOf(value: Value | undefined): Fields {
  return isRecord(value) ? value : {};
}

export function toTexts(specs: FieldSpec[], fields: Fields): FieldTexts {
  const textOf = ({ key, separator, choices, blank }: FieldSpec): string => {
    const [outer = "", inner] = key.split(".");
    const value = inner ? sectionOf(fields[outer])[inner] : fields[outer];
    if (Array.isArray(value)) return value.join(separator?.test(",") ? ", " : " ");
    const text = toText(value);
    return choices && text === blank ? "" : text;
  };
  return Object.fromEntries(specs.map((spec) => [spec.key, textOf(spec)]));
}

/** Applies only the texts that differ from `original`, so that untouched keys stay as they were written. */
export function applyTexts(specs: FieldSpec[], original: Fields, texts: FieldTexts): Fields {
  const fields = structuredClone(original);
  const before = toTexts(specs, original);
  for (const spec of specs) {
    const text = texts[spec.key] ?? "";
    if (text === before[spec.key]) continue;
    const [outer = "", inner] = spec.key.split(".");
    // A section that is switched off, as by `health: false`, takes no keys.
    if (inner && fields[outer] === false) continue;
    const section = inner ? sectionOf(fields[outer]) : fields;
    if (text === "") delete section[inner ?? outer];
    else section[inner ?? outer] = fromText(spec, text);
    if (inner && Object.keys(section).length > 0) fields[outer] = section;
    else if (inner) delete fields[outer];
  }
  return fields;
}

function fromText({ separator, choices }: FieldSpec, text: string): Value {
  if (choices && (text === "yes" || text === "no")) return text === "yes";
  const items = (separator ? text.split(separator).filter(Boolean) : [text]).map((item) =>
    /^[1-9]\d{0,8}$/.test(item) ? Number(item) : item,
  );
  return items.length === 1 ? (items[0] as Value) : items;
}
