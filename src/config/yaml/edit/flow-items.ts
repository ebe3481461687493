// Adds and removes the items between brackets or braces.
import type { ParsedNode } from "yaml";
import type { Draft } from "../../edit/draft.ts";
import type { Collection, ItemChanges } from "./items.ts";

const GAP = /(?:\s|#.*)*/y;
const SPACES = /[ \t]*/y;
const REST_OF_LINE = /[ \t]*,?[ \t]*(?:#.*)?\r?\n/y;

interface Span {
  start: number;
  end: number;
  comma?: number;
  /** Where the next line starts, if the item has its lines to itself. */
  nextLine?: number;
}

export function changeFlowItems(draft: Draft, node: Collection, changes: ItemChanges): void {
  const { remove = [], insert = [], append = [] } = changes;
  const last = node.items.length - 1;
  const commaAfter = (index: number): number | undefined => {
    const at = draft.skip(GAP, draft.endOf(node.items[index] as ParsedNode));
    return draft.text[at] === "," ? at : undefined;
  };
  const spanOf = (index: number): Span => {
    const start = draft.skip(GAP, ((index > 0 ? commaAfter(index - 1) : undefined) ?? node.range[0]) + 1);
    const end = draft.endOf(node.items[index] as ParsedNode);
    const comma = commaAfter(index);
    const nextLine = draft.startsLine(start) ? draft.match(REST_OF_LINE, end) : undefined;
    return { start, end, comma, nextLine: nextLine && (comma ?? 0) < nextLine ? nextLine : undefined };
  };
  const indentOf = ({ start }: Span): string => draft.text.slice(draft.lineStart(start), start);
  const dropComma = (comma: number): void => {
    const next = draft.skip(SPACES, comma + 1);
    draft.replace(comma, /[#\r\n]/.test(draft.text[next] ?? "") ? comma + 1 : next);
  };

  const lastKept = node.items.findLastIndex((_, index) => !remove.includes(index));
  for (const index of remove) {
    const { start, end, comma, nextLine } = spanOf(index);
    const keepsComma = index === last && lastKept >= 0 && nextLine === undefined;
    if (nextLine !== undefined) draft.replace(draft.lineStart(start), nextLine);
    else draft.replace(start, end);
    if (nextLine === undefined && comma !== undefined && !keepsComma) dropComma(comma);
    if (index === last && lastKept >= 0 && (comma === undefined || keepsComma))
      dropComma(commaAfter(lastKept) as number);
  }
  for (const [index, text] of insert) {
    const span = spanOf(index);
    draft.insert(span.start, span.nextLine ? `${text},\n${indentOf(span)}` : `${text}, `);
  }
  if (append.length === 0) return;

  const span = last < 0 ? undefined : spanOf(last);
  if (!span) draft.insert(node.range[0] + 1, append.join(", "));
  else if (span.nextLine === undefined) draft.insert(span.end, `, ${append.join(", ")}`);
  else {
    const trailing = span.comma !== undefined;
    if (!trailing) draft.insert(span.end, ",");
    const lines = append.map((text) => indentOf(span) + text).join(",\n");
    draft.insert(span.nextLine, `${lines}${trailing ? "," : ""}\n`);
  }
}
