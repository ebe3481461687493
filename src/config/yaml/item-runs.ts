// The library needs about 40 µs and 10 kB to parse a short route, so large lists are not handed to it whole.
// It gets only the first and the last item of each run, and those between are filled into templates (template.ts).
// This file only guesses where their items start. The library confirms each item (`ItemTemplates`) and
// its place in the file (`composeYaml`), so a wrong guess costs time but never changes what is read.
import type { ParsedNode } from "yaml";
import { MAX_DEPTH } from "../limits.ts";
import type { Gap } from "./compose.ts";
import { fillItem, INDENTATION, type ItemTemplate, ItemTemplates } from "./item-template.ts";
import type { MemoryBudget } from "./memory-budget.ts";

/** YAML allows a key to be this long. In a longer item, the lengths of the words could matter. */
const MAX_ITEM_LENGTH = 1024;
/** The search gives up after this many dashes and commas that start no item, so that it is quick for any text. */
const MAX_MISSES = 500_000;
/** Matches a dash that starts a line, a comma or a bracket. It also matches comments and quotes, to pass over them. */
const PUNCTUATION = /\n *-(?=\s)|[,[\]{}]|\s#[^\n]*|\B"[^"\n]*"|\B'[^'\n]*'/g;

/** A list item that is not parsed. It reaches from its dash or comma to that of the next item. */
interface DeferredItem extends Gap {
  template: ItemTemplate;
}

/** Neighbouring list items that can each be filled into a template. */
export interface ItemRun extends Gap {
  items: DeferredItem[];
}

/** Returns the runs in file order. `budget` ends the search early in a file with too many items. */
export function findItemRuns(text: string, budget: MemoryBudget): ItemRun[] {
  // This directive can change what a tag means, and a template is parsed without it.
  if (text.includes("%TAG")) return [];
  const templates = new ItemTemplates();
  const runs: ItemRun[] = [];
  let start = nextSeparator(text, 0);
  let misses = 0;
  while (start < text.length && misses < MAX_MISSES) {
    const items: DeferredItem[] = [];
    for (let end = endOfItem(text, start); end !== undefined; end = endOfItem(text, start)) {
      const template = templates.get(text.slice(start, end));
      // Only the first item has its indentation checked in place, so no other may be indented less.
      if (!template || template.indent < (items[0]?.template.indent ?? 0)) break;
      budget.spendOnValues(template.valueCount);
      items.push({ start, end, template });
      start = end;
    }
    // The first and the last item stay in the text, so that what is around them reads as it did.
    const [first, last] = [items[0], items.at(-1)];
    if (!first || !last) {
      misses++;
      start = nextSeparator(text, start + 1);
    } else if (items.length > 2) runs.push({ start: first.end, end: last.start, items: items.slice(1, -1) });
  }
  return runs;
}

function nextSeparator(text: string, from: number): number {
  for (const { 0: mark, index } of text.slice(from).matchAll(PUNCTUATION))
    if (/^(?:,|\n *-)$/.test(mark)) return from + index + mark.length - 1;
  return text.length;
}

/** Returns the offset of the next dash or comma in the same list, or undefined if there is none nearby. */
function endOfItem(text: string, start: number): number | undefined {
  const nearby = text.slice(start, start + MAX_ITEM_LENGTH);
  if (nearby[0] === "-") {
    const column = start - text.lastIndexOf("\n", start) - 1;
    for (const { 0: lineStart, index } of nearby.matchAll(INDENTATION)) {
      const indent = lineStart.length - 1;
      const end = start + index + lineStart.length;
      if (indent <= column)
        return indent === column && /^-\s/.test(text.slice(end, end + 2)) ? end : undefined;
    }
    return undefined;
  }
  let depth = 0;
  for (const { 0: mark, index } of nearby.matchAll(PUNCTUATION)) {
    if (mark === "," && depth === 0 && index > 0) return start + index;
    if (mark === "[" || mark === "{") depth++;
    if (mark === "]" || mark === "}") depth--;
    if (depth < 0 || depth > MAX_DEPTH / 2) break;
  }
  return undefined;
}

/**
 * Returns a list's items in file order. The nodes of 100,000 routes would take hundreds of megabytes, so the array
 * is a proxy that fills in a deferred item whenever it is read. Two readings of one index are not the same object.
 */
export function withDeferredItems(text: string, parsed: ParsedNode[], runs: ItemRun[]): ParsedNode[] {
  const offsetOf = (item: ParsedNode | DeferredItem): number =>
    "template" in item ? item.start : item.range[0];
  const items = [...parsed, ...runs.flatMap((run) => run.items)].sort((a, b) => offsetOf(a) - offsetOf(b));
  return new Proxy(items, {
    get(target, key) {
      const item = Reflect.get(target, key);
      return item?.template ? fillItem(item.template, text.slice(item.start, item.end), item.start) : item;
    },
  }) as ParsedNode[];
}
