// Adds and removes the items of a list or group that has one item a line.
import { isSeq, type ParsedNode } from "yaml";
import type { Draft } from "../../edit/draft.ts";
import type { Entry } from "../tree.ts";
import type { Collection, ItemChanges } from "./items.ts";

const BLANK_LINE = /[ \t]*\r?\n/y;
const WHITESPACE = /\s*/y;
const DASH = /- +(?=[^\s#])/y;

export function changeBlockItems(draft: Draft, node: Collection, changes: ItemChanges): void {
  const { remove = [], insert = [], append = [] } = changes;
  const items: (ParsedNode | Entry)[] = node.items;
  const last = items.length - 1;
  const column = draft.column(node.range[0]);
  const lineAfter = (index: number): number => draft.nextLine(draft.endOf(items[index] as ParsedNode));

  const startOf = (index: number): number => {
    if (index === 0) return node.range[0];
    let line = lineAfter(index - 1);
    while (draft.match(/[ \t]*(?:#.*)?\r?\n/y, line)) line = draft.nextLine(line);
    return line + column;
  };
  const blankAbove = (index: number): number | undefined => {
    const above = draft.lineStart(draft.lineStart(startOf(index)) - 1);
    return index > 0 && draft.match(BLANK_LINE, above) ? above : undefined;
  };
  const layOut = (text: string): string => {
    const start = startOf(last);
    const dash = isSeq(node) ? "-".padEnd(Math.max(2, draft.skip(DASH, start) - start)) : "";
    return `${" ".repeat(column)}${dash}${text.replaceAll("\n", `\n${" ".repeat(column + dash.length)}`)}\n`;
  };

  // The first keys of a list's item share their line with its dash, which the next key inherits.
  const leading = draft.startsLine(node.range[0]) ? 0 : remove.filter((index, nth) => index === nth).length;
  if (leading > 0) draft.replace(node.range[0], draft.skip(WHITESPACE, lineAfter(leading - 1)));
  for (const index of remove.slice(leading)) {
    const end = lineAfter(index);
    const spare = index === last || draft.match(BLANK_LINE, end) ? blankAbove(index) : undefined;
    draft.replace(spare ?? draft.lineStart(startOf(index)), end);
  }
  for (const [index, text] of insert) draft.insert(draft.lineStart(startOf(index)), layOut(text));
  if (append.length === 0) return;

  // Comments that are indented under the last item belong to it.
  const end = draft.skip(new RegExp(`(?: {${column + 1},}#.*\\r?\\n)*`, "y"), lineAfter(last));
  const spaced = last > 0 && /^[ \t]*\r?\n/m.test(draft.text.slice(lineAfter(last - 1), startOf(last)));
  draft.insert(end, append.map((text) => (spaced ? "\n" : "") + layOut(text)).join(""));
}
