// Writes new values as YAML text, in the style of their neighbours.
import { isMap, isScalar, type ParsedNode } from "yaml";
import { isRecord } from "../../../util/is-record.ts";

export interface YamlStyle {
  /** Goes around every string, even one that needs no quotes. */
  quote?: '"' | "'";
  /** Keys are quoted too, so that a JSON file stays JSON. */
  json?: boolean;
  /** Braces have no spaces inside them. */
  tight?: boolean;
  /** Other characters are escaped, because the file's encoding is unknown. */
  asciiOnly?: boolean;
}

/** Matches a string that is safe without quotes. */
const PLAIN = /^(?!null$)[\p{L}\p{N}_$./](?:[\p{L}\p{N}_$./:@%+=-]*[\p{L}\p{N}_$./%+=-])?$/iu;
const NOT_ASCII = /[^ -~]/g;
const NEEDS_ESCAPE = /[^ -~\p{L}\p{N}]/u;

/** Writes a value on one line. */
export function renderValue(value: unknown, style: YamlStyle): string {
  if (Array.isArray(value)) return `[${value.map((item) => renderValue(item, style)).join(", ")}]`;
  if (typeof value === "string") return renderString(value, style);
  if (!isRecord(value)) return String(value);
  const entries = renderEntries(value, style).join(", ");
  return style.tight || entries === "" ? `{${entries}}` : `{ ${entries} }`;
}

export function renderEntries(fields: Record<string, unknown>, style: YamlStyle): string[] {
  return Object.entries(fields).map(
    ([key, value]) => `${renderKey(key, style)}: ${renderValue(value, style)}`,
  );
}

export function renderKey(key: string, style: YamlStyle): string {
  return renderString(key, { ...style, quote: style.json ? '"' : undefined });
}

/** Infers the style from a scalar, or from the keys and the last plain value of a map. `base` fills in the rest. */
export function styleOf(node: ParsedNode | null | undefined, text: string, base: YamlStyle): YamlStyle {
  if (isScalar(node)) {
    if (node.type === "QUOTE_SINGLE") return { ...base, quote: "'" };
    return { ...base, quote: node.type === "QUOTE_DOUBLE" || base.json ? '"' : undefined };
  }
  if (!isMap(node)) return base;
  const [first] = node.items;
  const tight = node.flow ? !/\s/.test(text[node.range[0] + 1] ?? "") : base.tight;
  if (isScalar(first?.key) && first.key.type === "QUOTE_DOUBLE")
    return { ...base, tight, json: true, quote: '"' };
  // A value that needs its quotes does not show whether the writer prefers them.
  const sample = node.items.findLast(({ value }) => isScalar(value) && PLAIN.test(String(value.value)));
  return { ...styleOf(sample?.value, text, base), tight };
}

function renderString(text: string, { quote, json, asciiOnly }: YamlStyle): string {
  if (NEEDS_ESCAPE.test(text) || (asciiOnly && text.search(NOT_ASCII) >= 0))
    return JSON.stringify(text).replace(
      NOT_ASCII,
      (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`,
    );
  if (!quote && PLAIN.test(text)) return text;
  const single = quote === "'" || (!json && /["\\]/.test(text));
  return single ? `'${text.replaceAll("'", "''")}'` : JSON.stringify(text);
}
