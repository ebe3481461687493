// Turns one value into another, touching only the text of what differs.
import { isCollection, isMap, isPair, isSeq, type ParsedNode, type YAMLMap, type YAMLSeq } from "yaml";
import { MATCH_KEYS } from "../../model/schema/route.ts";
import { isRecord } from "../../util/is-record.ts";
import { MATCH_KEYS } from "../build/match.ts";
import { changeBlockItems } from "../yaml/edit/block-items.ts";
import { changeFlowItems } from "../yaml/edit/flow-items.ts";
import type { Collection, ItemChanges } from "../yaml/edit/items.ts";
import { render, renderEntries, type Style, styleOf } from "../yaml/edit/render.ts";
import { type Entry, findEntry } from "../yaml/tree.ts";
import type { Draft } from "./draft.ts";
import type { Fields, Value } from "./edit.ts";
import { isSameValue } from "./values.ts";

const COLON_AND_ANCHOR = /[ \t]*:(?:[ \t]+[&!]\S+)*/y;

export function changeItems(draft: Draft, node: Collection, changes: ItemChanges): void {
  (node.flow ? changeFlowItems : changeBlockItems)(draft, node, changes);
}

/** `place` is a list's item, or a key with its value. */
export function reconcile(
  draft: Draft,
  place: ParsedNode | Entry,
  from: Value,
  to: Value,
  base: Style,
): void {
  if (isSameValue(from, to)) return;
  const node = isPair(place) ? place.value : place;
  const list = [to].flat();
  if (isMap(node) && isRecord(from) && isRecord(to) && Object.keys(to).length > 0)
    reconcileMap(draft, node, from, to, styleOf(node, draft.text, base));
  else if (isSeq(node) && Array.isArray(from) && list.length > 0)
    reconcileList(draft, node, from, list, base);
  else
    overwrite(
      draft,
      place,
      render(list.length === 1 ? (list[0] as Value) : to, styleOf(node, draft.text, base)),
    );
}

/** Puts one line of text in the place of a whole value. */
export function overwrite(draft: Draft, place: ParsedNode | Entry, text: string): void {
  const node = isPair(place) ? place.value : place;
  const inBlock = isCollection(node) && !node.flow;
  if (isPair(place) && (inBlock || !node || node.range[0] === node.range[1])) {
    draft.insert(draft.skip(COLON_AND_ANCHOR, place.key.range[1]), ` ${text}`);
    if (inBlock) changeItems(draft, node, { remove: [...node.items.keys()] });
  } else if (node) draft.replace(node.range[0], draft.endOf(node), text);
}

function reconcileMap(draft: Draft, node: YAMLMap.Parsed, from: Fields, to: Fields, style: Style): void {
  const added: string[] = [];
  for (const [key, value] of Object.entries(to)) {
    const entry = findEntry(node, key);
    const old = from[key] ?? null;
    if (isSameValue({ [key]: old }, { [key]: value })) continue;
    if (entry) reconcile(draft, entry, old, value, style);
    else added.push(key);
  }
  const textOf = (key: string): string => renderEntries({ [key]: to[key] as Value }, style).join("");
  const isMatch = (key: string): boolean => (MATCH_KEYS as readonly string[]).includes(key);
  const remove: number[] = [];
  for (const key of Object.keys(from)) {
    const entry = Object.hasOwn(to, key) ? undefined : findEntry(node, key);
    if (!entry) continue;
    // A new key takes the place of one of its kind, or of the last, since nothing can follow one that is gone.
    const heir =
      added.find((other) => isMatch(key) && isMatch(other)) ??
      (entry === node.items.at(-1) ? added[0] : undefined);
    if (heir === undefined) remove.push(node.items.indexOf(entry));
    else {
      added.splice(added.indexOf(heir), 1);
      draft.replace(entry.key.range[0], draft.endOf(entry), textOf(heir));
    }
  }
  changeItems(draft, node, { remove: remove.sort((a, b) => a - b), append: added.map(textOf) });
}

function reconcileList(draft: Draft, node: YAMLSeq.Parsed, from: Value[], to: Value[], base: Style): void {
  const style = styleOf(node.items.at(-1), draft.text, base);
  const [olds, news] = [from, to].map((list) => list.map((item) => JSON.stringify(item))) as [
    string[],
    string[],
  ];
  const changes: Required<ItemChanges> = { remove: [], insert: [], append: [] };
  let next = 0;
  for (const [index, item] of node.items.entries()) {
    const found = news.indexOf(olds[index] as string, next);
    if (found >= 0) {
      for (; next < found; next++) changes.insert.push([index, render(to[next] as Value, style)]);
      next++;
    } else if (next === to.length || olds.includes(news[next] as string, index)) changes.remove.push(index);
    else reconcile(draft, item, from[index] as Value, to[next++] as Value, style);
  }
  changes.append = to.slice(next).map((item) => render(item, style));
  changeItems(draft, node, changes);
}
