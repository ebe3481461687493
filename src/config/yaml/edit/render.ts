// New values as YAML text, in the manner of their neighbours.
import { isMap, isScalar, type ParsedNode } from "yaml";
import { isRecord } from "../../../util/is-record.ts";
import type { Value } from "../../edit/edit.ts";

export interface Style {
  /** Put around every text, even one that needs none. */
  quote?: '"' | "'";
  /** Keys are quoted too, so that a JSON file stays one. */
  json?: boolean;
  /** No spaces inside braces. */
  tight?: boolean;
  /** The file's encoding is unknown. */
  asciiOnly?: boolean;
}

const PLAIN = /^(?!null$)[\p{L}\p{N}_$./](?:[\p{L}\p{N}_$./:@%+=-]*[\p{L}\p{N}_$./%+=-])?$/iu;
const NOT_ASCII = /[^ -~]/g;
const NEEDS_ESCAPE = /[^ -~\p{L}\p{N}]/u;

/** On one line. */
export function render(value: Value, style: Style): string {
  if (Array.isArray(value)) return `[${value.map((item) => render(item, style)).join(", ")}]`;
  if (typeof value === "string") return renderText(value, style);
  if (!isRecord(value)) return String(value);
  const entries = renderEntries(value, style).join(", ");
  return style.tight || entries === "" ? `{${entries}}` : `{ ${entries} }`;
}

export function renderEntries(fields: Record<string, Value>, style: Style): string[] {
  return Object.entries(fields).map(([key, value]) => `${renderKey(key, style)}: ${render(value, style)}`);
}

export function renderKey(key: string, style: Style): string {
  return renderText(key, { ...style, quote: style.json ? '"' : undefined });
}

/** The style of a scalar, or of the keys and the last value of a group. */
export function styleOf(node: ParsedNode | null | undefined, text: string, base: Style): Style {
  if (isScalar(node)) {
    if (node.type === "QUOTE_SINGLE") return { ...base, quote: "'" };
    return { ...base, quote: node.type === "QUOTE_DOUBLE" || base.json ? '"' : undefined };
  }
  if (!isMap(node)) return base;
  const [first] = node.items;
  const tight = node.flow ? !/\s/.test(text[node.range[0] + 1] ?? "") : base.tight;
  if (isScalar(first?.key) && first.key.type === "QUOTE_DOUBLE")
    return { ...base, tight, json: true, quote: '"' };
  // Quotes that a value cannot do without say nothing of the writer's taste.
  const chosen = node.items.findLast(({ value }) => isScalar(value) && PLAIN.test(String(value.value)));
  return { ...styleOf(chosen?.value, text, base), tight };
}

function renderText(text: string, { quote, json, asciiOnly }: Style): string {
  if (NEEDS_ESCAPE.test(text) || (asciiOnly && text.search(NOT_ASCII) >= 0))
    return JSON.stringify(text).replace(
      NOT_ASCII,
      (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`,
    );
  if (!quote && PLAIN.test(text)) return text;
  const single = quote === "'" || (!json && /["\\]/.test(text));
  return single ? `'${text.replaceAll("'", "''")}'` : JSON.stringify(text);
}
