// The library needs about 40 µs and 10 kB to parse a short route, so large lists are not handed to it whole.
// This file only guesses where their items start. The library confirms each item (`TemplateCache`) and
// its place in the file (`composeYaml`), so a wrong guess costs time but never changes what is read.
import type { ParsedNode } from "yaml";
import { MAX_DEPTH } from "../limits.ts";
import type { Gap } from "./compose.ts";
import { fillTemplate, INDENTATION, type ItemTemplate, TemplateCache } from "./item-template.ts";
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
  const templates = new TemplateCache();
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
    // The first and the last item stay in the text, so that the text around the run reads as it did.
    const [first, last] = [items[0], items.at(-1)];
    if (!first || !last) {
      misses++;
      start = nextSeparator(text, start + 1);
    } else if (items.length > 2) runs.push({ start: first.end, end: last.start, items: items.slice(1, -1) });
  }
  return runs;
}

function nextSeparator(text: string, from: number): number {
  PUNCTUATION.lastIndex = from;
  for (let found = PUNCTUATION.exec(text); found; found = PUNCTUATION.exec(text))
    if (/^(?:,|\n *-)$/.test(found[0])) return PUNCTUATION.lastIndex - 1;
  return text.length;
}

/** Returns the offset of the next dash or comma in the same list, or undefined if there is none nearby. */
function endOfItem(text: string, start: number): number | undefined {
  const nearby = text.slice(start, start + MAX_ITEM_LENGTH);
  if (nearby[0] === "-") {
    const column = start - text.lastIndexOf("\n", start) - 1;
    INDENTATION.lastIndex = 0;
    for (let line = INDENTATION.exec(nearby); line; line = INDENTATION.exec(nearby)) {
      const [indent, end] = [line[0].length - 1, start + INDENTATION.lastIndex];
      if (indent <= column)
        return indent === column && /^-\s/.test(text.slice(end, end + 2)) ? end : undefined;
    }
    return undefined;
  }
  let depth = 0;
  PUNCTUATION.lastIndex = 1;
  for (let found = PUNCTUATION.exec(nearby); found; found = PUNCTUATION.exec(nearby)) {
    const [mark] = found;
    if (mark === "," && depth === 0) return start + found.index;
    if (mark === "[" || mark === "{") depth++;
    if (mark === "]" || mark === "}") depth--;
    if (depth < 0 || depth > MAX_DEPTH / 2) break;
  }
  return undefined;
}

/** Returns a list's items in file order. A deferred item is filled in whenever it is read, and is not kept. */
export function withDeferredItems(text: string, parsed: ParsedNode[], runs: ItemRun[]): ParsedNode[] {
  const offsetOf = (item: ParsedNode | DeferredItem): number =>
    "template" in item ? item.start : item.range[0];
  const items = [...parsed, ...runs.flatMap((run) => run.items)].sort((a, b) => offsetOf(a) - offsetOf(b));
  return new Proxy(items, {
    get(target, key) {
      const item = Reflect.get(target, key);
      return item?.template
        ? fillTemplate(item.template, text.slice(item.start, item.end), item.start)
        : item;
    },
  }) as ParsedNode[];
}
