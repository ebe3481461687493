// Adds and removes the items of a YAML list or map, keeping the layout and the comments of the rest.
import { isCollection, isPair, isSeq, type ParsedNode, type YAMLMap, type YAMLSeq } from "yaml";
import type { MapEntry } from "../tree.ts";
import type { TextEdits } from "./text-edits.ts";

const SPACES = /[ \t]*/y;
const WHITESPACE = /\s*/y;
const WHITESPACE_AND_COMMENTS = /(?:\s|#.*)*/y;
const BLANK_LINE = /[ \t]*\r?\n/y;
const BLANK_OR_COMMENT_LINE = /[ \t]*(?:#.*)?\r?\n/y;
const COMMA_TO_LINE_END = /[ \t]*,?[ \t]*(?:#.*)?\r?\n/y;
const DASH = /- +(?=[^\s#])/y;
const COLON_AND_ANCHOR = /[ \t]*:(?:[ \t]+[&!]\S+)*/y;

type Collection = YAMLMap.Parsed | YAMLSeq.Parsed;

/** Items are known by their indexes. New text has no dash or comma, and is indented as if it began in column 0. */
export interface ItemChanges {
  /** The indexes must be in rising order. */
  remove?: number[];
  /** Each text goes before an item, which must not be removed. */
  insert?: [before: number, text: string][];
  /** These go after the last item, which must not be removed. */
  append?: string[];
}

export function changeItems(edits: TextEdits, node: Collection, changes: ItemChanges): void {
  const changeInStyle = node.flow ? changeFlowItems : changeBlockItems;
  changeInStyle(edits, node, changes);
}

/** Puts one line of text in the place of a list item, or of the whole value of a map entry. */
export function overwriteValue(edits: TextEdits, place: ParsedNode | MapEntry, text: string): void {
  const node = isPair(place) ? place.value : place;
  const isBlock = isCollection(node) && !node.flow;
  if (isPair(place) && (isBlock || !node || node.range[0] === node.range[1])) {
    edits.insert(edits.skip(COLON_AND_ANCHOR, place.key.range[1]), ` ${text}`);
    if (isBlock) changeItems(edits, node, { remove: [...node.items.keys()] });
  } else if (node) edits.replace(node.range[0], edits.endOf(node), text);
}

/** Changes a collection in which each item starts a line. */
function changeBlockItems(edits: TextEdits, node: Collection, changes: ItemChanges): void {
  const { remove = [], insert = [], append = [] } = changes;
  const last = node.items.length - 1;
  const column = edits.column(node.range[0]);
  const lineAfter = (index: number): number => edits.nextLine(edits.endOf(node.items[index] as ParsedNode));

  const startOf = (index: number): number => {
    if (index === 0) return node.range[0];
    let line = lineAfter(index - 1);
    while (edits.match(BLANK_OR_COMMENT_LINE, line)) line = edits.nextLine(line);
    return line + column;
  };
  const blankLineAbove = (index: number): number | undefined => {
    const above = edits.lineStart(edits.lineStart(startOf(index)) - 1);
    return index > 0 && edits.match(BLANK_LINE, above) ? above : undefined;
  };
  const layOut = (text: string): string => {
    const start = startOf(last);
    const dash = isSeq(node) ? "-".padEnd(Math.max(2, edits.skip(DASH, start) - start)) : "";
    return `${" ".repeat(column)}${dash}${text.replaceAll("\n", `\n${" ".repeat(column + dash.length)}`)}\n`;
  };

  // A map in a list shares its first line with the dash. If its first keys go, the next key moves up there.
  const leading = edits.startsLine(node.range[0]) ? 0 : remove.filter((index, nth) => index === nth).length;
  if (leading > 0) edits.replace(node.range[0], edits.skip(WHITESPACE, lineAfter(leading - 1)));
  for (const index of remove.slice(leading)) {
    const end = lineAfter(index);
    const spareLine = index === last || edits.match(BLANK_LINE, end) ? blankLineAbove(index) : undefined;
    edits.replace(spareLine ?? edits.lineStart(startOf(index)), end);
  }
  for (const [index, text] of insert) edits.insert(edits.lineStart(startOf(index)), layOut(text));
  if (append.length === 0) return;

  // Comments that are indented under the last item belong to it.
  const end = edits.skip(new RegExp(`(?: {${column + 1},}#.*\\r?\\n)*`, "y"), lineAfter(last));
  const isSpaced = last > 0 && /^[ \t]*\r?\n/m.test(edits.text.slice(lineAfter(last - 1), startOf(last)));
  edits.insert(end, append.map((text) => (isSpaced ? "\n" : "") + layOut(text)).join(""));
}

interface FlowItem {
  start: number;
  end: number;
  /** The offset of the comma after the item. */
  comma?: number;
  /** Where the next line starts, if the item has its lines to itself. */
  nextLine?: number;
}

/** Changes a collection that is written between brackets or braces. */
function changeFlowItems(edits: TextEdits, node: Collection, changes: ItemChanges): void {
  const { remove = [], insert = [], append = [] } = changes;
  const last = node.items.length - 1;
  const endOf = (index: number): number => edits.endOf(node.items[index] as ParsedNode);
  const commaAfter = (index: number): number | undefined => {
    const at = edits.skip(WHITESPACE_AND_COMMENTS, endOf(index));
    return edits.text[at] === "," ? at : undefined;
  };
  const locate = (index: number): FlowItem => {
    const separator = (index > 0 ? commaAfter(index - 1) : undefined) ?? node.range[0];
    const start = edits.skip(WHITESPACE_AND_COMMENTS, separator + 1);
    const [end, comma] = [endOf(index), commaAfter(index)];
    const nextLine = edits.startsLine(start) ? edits.match(COMMA_TO_LINE_END, end) : undefined;
    return { start, end, comma, nextLine: nextLine && (comma ?? 0) < nextLine ? nextLine : undefined };
  };
  const indentOf = ({ start }: FlowItem): string => edits.text.slice(edits.lineStart(start), start);
  const removeComma = (comma: number): void => {
    const next = edits.skip(SPACES, comma + 1);
    edits.replace(comma, /[#\r\n]/.test(edits.text[next] ?? "") ? comma + 1 : next);
  };

  const removed = new Set(remove);
  const lastKept = node.items.findLastIndex((_, index) => !removed.has(index));
  for (const index of remove) {
    const { start, end, comma, nextLine } = locate(index);
    // A trailing comma stays, and passes to the item that is now last.
    const keepsComma = index === last && lastKept >= 0 && nextLine === undefined;
    if (nextLine !== undefined) edits.replace(edits.lineStart(start), nextLine);
    else edits.replace(start, end);
    if (nextLine === undefined && comma !== undefined && !keepsComma) removeComma(comma);
    if (index === last && lastKept >= 0 && (comma === undefined || keepsComma))
      removeComma(commaAfter(lastKept) as number);
  }
  for (const [index, text] of insert) {
    const item = locate(index);
    edits.insert(item.start, item.nextLine ? `${text},\n${indentOf(item)}` : `${text}, `);
  }
  if (append.length === 0) return;

  const lastItem = last < 0 ? undefined : locate(last);
  if (!lastItem) edits.insert(node.range[0] + 1, append.join(", "));
  else if (lastItem.nextLine === undefined) edits.insert(lastItem.end, `, ${append.join(", ")}`);
  else {
    const hasTrailingComma = lastItem.comma !== undefined;
    if (!hasTrailingComma) edits.insert(lastItem.end, ",");
    const lines = append.map((text) => indentOf(lastItem) + text).join(",\n");
    edits.insert(lastItem.nextLine, `${lines}${hasTrailingComma ? "," : ""}\n`);
  }
}
