import { isMap, isPair, isSeq, type ParsedNode, type YAMLMap, type YAMLSeq } from "yaml";
import { MATCH_KEYS } from "../../model/schema/route.ts";
import { isRecord } from "../../util/is-record.ts";
import { changeItems, type ItemChanges, overwriteValue } from "../yaml/edit/change-items.ts";
import { renderEntries, renderValue, styleOf, type YamlStyle } from "../yaml/edit/render.ts";
import type { TextEdits } from "../yaml/edit/text-edits.ts";
import { findEntry, type MapEntry } from "../yaml/tree.ts";
import type { Fields, Value } from "./edit.ts";
import { isSameValue } from "./values.ts";

/** Turns the value of a list item or a map entry from one thing into another, touching only the text that differs. */
export function writeDifference(
  edits: TextEdits,
  place: ParsedNode | MapEntry,
  from: Value,
  to: Value,
  outerStyle: YamlStyle,
): void {
  if (isSameValue(from, to)) return;
  const node = isPair(place) ? place.value : place;
  const style = styleOf(node, edits.text, outerStyle);
  const list = [to].flat();
  if (isMap(node) && isRecord(from) && isRecord(to) && Object.keys(to).length > 0)
    changeMap(edits, node, from, to, style);
  else if (isSeq(node) && Array.isArray(from) && list.length > 0) changeList(edits, node, from, list, style);
  else overwriteValue(edits, place, renderValue(list.length === 1 ? list[0] : to, style));
}

function changeMap(edits: TextEdits, node: YAMLMap.Parsed, from: Fields, to: Fields, style: YamlStyle): void {
  const added: string[] = [];
  for (const [key, value] of Object.entries(to)) {
    const entry = findEntry(node, key);
    const old = from[key] ?? null;
    // The key is part of the comparison, since it decides whether `yes` means true.
    if (isSameValue({ [key]: old }, { [key]: value })) continue;
    if (!entry) added.push(key);
    // Only sites can be in a list, so a single `via`, which may be a proxy, replaces the whole of one.
    else if (key === "via" && Array.isArray(old) && !Array.isArray(value))
      overwriteValue(edits, entry, renderValue(value, style));
    else writeDifference(edits, entry, old, value, style);
  }
  const textOf = (key: string): string => renderEntries({ [key]: to[key] }, style).join("");
  const isMatchKey = (key: string): boolean => MATCH_KEYS.some((matchKey) => matchKey === key);
  const remove: number[] = [];
  for (const key of Object.keys(from)) {
    const entry = Object.hasOwn(to, key) ? undefined : findEntry(node, key);
    if (!entry) continue;
    // A new `glob` takes the place of an old `host`. Any new key takes the place of a removed last key,
    // since nothing can be appended after that.
    const replacement =
      added.find((other) => isMatchKey(key) && isMatchKey(other)) ??
      (entry === node.items.at(-1) ? added[0] : undefined);
    if (replacement === undefined) remove.push(node.items.indexOf(entry));
    else {
      added.splice(added.indexOf(replacement), 1);
      edits.replace(entry.key.range[0], edits.endOf(entry), textOf(replacement));
    }
  }
  changeItems(edits, node, { remove: remove.sort((a, b) => a - b), append: added.map(textOf) });
}

/** Walks both lists in order. An old item stays if it is still to come, and otherwise is removed or overwritten. */
function changeList(
  edits: TextEdits,
  node: YAMLSeq.Parsed,
  from: Value[],
  to: Value[],
  outerStyle: YamlStyle,
): void {
  const style = styleOf(node.items.at(-1), edits.text, outerStyle);
  const oldTexts = from.map((item) => JSON.stringify(item));
  const newTexts = to.map((item) => JSON.stringify(item));
  const changes: Required<ItemChanges> = { remove: [], insert: [], append: [] };
  let next = 0;
  for (const [index, oldText] of oldTexts.entries()) {
    const itemNode = node.items[index] as ParsedNode;
    const keptAt = newTexts.indexOf(oldText, next);
    if (keptAt >= 0) {
      for (; next < keptAt; next++) changes.insert.push([index, renderValue(to[next], style)]);
      next++;
    } else if (next === to.length || oldTexts.includes(newTexts[next] as string, index))
      changes.remove.push(index);
    else writeDifference(edits, itemNode, from[index] as Value, to[next++] as Value, style);
  }
  changes.append = to.slice(next).map((item) => renderValue(item, style));
  changeItems(edits, node, changes);
}
