// Routes can all differ in shape, by the order of their keys and the lengths of their lists, but their entries
// have few shapes. An item that is a map is therefore put together from a template for each of its entries:
// the shape `, {W: W, W: [W, W]}` has the parts `W: W` and ` W: [W, W]`. Where it is split is only a guess,
// which `parseTemplate` confirms for each part.
import { type ParsedNode, YAMLMap } from "yaml";
import { fillTemplate, parseTemplate, shapeOf, type Template, wordsOf } from "./template.ts";
import type { MapEntry } from "./tree.ts";

/** These bound the time and memory that are spent on a file whose items are all unalike. */
const MAX_PARSED_LENGTH = 2_000_000;
const MAX_CACHED_ITEMS = 10_000;

/** Matches the indentation of a line that is neither blank nor a comment. */
export const INDENTATION = /\n *(?=(?:\t[ \t]*)?[^ \t\r\n#])/g;
/** These match in a shape, from the item's dash or comma to its first entry. `\x80` stands for a word. */
const BLOCK_MAP_START = /^-(?: +|[ \r\n]*\n +)(?=[\x80'"])/;
const FLOW_MAP_START = /^,[ \t\r\n]*\{(?=.*\}[ \t\r\n]*$)/s;
const KEY_INDENTATION = /\n *(?=[\x80'"])/g;
/** Matches a flow entry: quoted text, brackets with none inside them, and anything else but a comma. */
const FLOW_ENTRY = /(?:"[^"]*"|'[^']*'|\[[^[\]]*\]|\{[^{}]*\}|[^,])+/g;

/** A stretch of an item's shape, with its template. */
interface Part {
  template: Template;
  offset: number;
}

export interface ItemTemplate {
  /** Has one part for each entry of the item, or else one for the whole item. */
  parts: Part[];
  /** If the parts are entries, this says how many characters of the item come before and after their map. */
  map?: { flow: boolean; before: number; after: number };
  /** The smallest indentation of its lines after the first, or Infinity if it has only one. */
  indent: number;
  valueCount: number;
}

/** Caches the templates of one file. */
export class ItemTemplates {
  private readonly byShape = new Map<string, ItemTemplate | undefined>();
  private readonly byParsedText = new Map<string, Template | undefined>();
  private parsedLength = 0;

  /** Returns undefined if the text is not exactly one valid list item, or cannot be read out of its place. */
  get(item: string): ItemTemplate | undefined {
    const shape = shapeOf(item);
    if (this.byShape.has(shape)) return this.byShape.get(shape);
    const template = this.asBlockMap(shape) ?? this.asFlowMap(shape) ?? this.asWhole(shape);
    if (this.byShape.size < MAX_CACHED_ITEMS) this.byShape.set(shape, template);
    return template;
  }

  private asBlockMap(shape: string): ItemTemplate | undefined {
    const start = BLOCK_MAP_START.exec(shape)?.[0];
    if (!start) return undefined;
    // An item reaches up to the next dash, so it ends in the indentation of that dash.
    const dashIndent = lastLine(shape);
    const keyIndent = " ".repeat(lastLine(dashIndent + start).length);
    const dummyEntry = `${keyIndent}x: x`;
    const parts: (Part | undefined)[] = [];
    let offset = start.length;
    const addEntry = (end: number): void => {
      parts.push(this.partOf(`${dummyEntry}\n${keyIndent}`, shape.slice(offset, end), dummyEntry, offset));
      offset = end + keyIndent.length;
    };
    for (const { 0: indent, index } of shape.matchAll(KEY_INDENTATION))
      if (index > offset && indent === `\n${keyIndent}`) addEntry(index + 1);
    addEntry(shape.length - dashIndent.length);
    return joinParts(shape, parts, { flow: false, before: start.length, after: dashIndent.length });
  }

  private asFlowMap(shape: string): ItemTemplate | undefined {
    const start = FLOW_MAP_START.exec(shape)?.[0];
    if (!start) return undefined;
    const end = shape.lastIndexOf("}");
    const inside = shape.slice(start.length, end);
    const entries = [...inside.matchAll(FLOW_ENTRY)];
    // Otherwise a stray comma would go unnoticed.
    if (entries.join(",") !== inside) return undefined;
    const parts = entries.map(({ 0: entry, index }) =>
      this.partOf("{x,", entry, ",x}", start.length + index),
    );
    return joinParts(shape, parts, { flow: true, before: start.length - 1, after: shape.length - end - 1 });
  }

  private asWhole(shape: string): ItemTemplate | undefined {
    const indent = lastLine(shape);
    const [before, after] = shape[0] === "," ? ["[x", ",x]"] : [`${indent}- x\n${indent}`, "- x"];
    return joinParts(shape, [this.partOf(before, shape, after, 0)]);
  }

  private partOf(before: string, shape: string, after: string, offset: number): Part | undefined {
    const text = before + shape + after;
    if (this.parsedLength < MAX_PARSED_LENGTH && !this.byParsedText.has(text)) {
      this.parsedLength += text.length;
      this.byParsedText.set(text, parseTemplate(before, shape, after));
    }
    const template = this.byParsedText.get(text);
    return template && { template, offset };
  }
}

function lastLine(text: string): string {
  return text.slice(text.lastIndexOf("\n") + 1);
}

function joinParts(
  shape: string,
  parts: (Part | undefined)[],
  map?: ItemTemplate["map"],
): ItemTemplate | undefined {
  if (!parts.every((part) => part !== undefined)) return undefined;
  // The comma stands in for the dash or comma of the next item, whose line counts too.
  const indent = Math.min(...(`${shape},`.match(INDENTATION) ?? []).map(({ length }) => length - 1));
  const valueCount = parts.reduce((sum, { template }) => sum + template.valueCount, map ? 1 : 0);
  return { parts, map, indent, valueCount };
}

/** Returns the node that the library would make of `item`, which starts at offset `start` in the file. */
export function fillItem({ parts, map }: ItemTemplate, item: string, start: number): ParsedNode {
  const words = wordsOf(item);
  // The offsets of the parts are those of the shape, in which each word is one character long.
  let shift = start;
  const nodes = parts.map(({ template, offset }) => {
    const ownWords = words.splice(0, template.wordCount);
    const node = fillTemplate(template, ownWords, offset + shift);
    for (const word of ownWords) shift += word.length - 1;
    return node;
  });
  if (!map) return nodes[0] as ParsedNode;
  const end = start + item.length - map.after;
  const node = new YAMLMap() as YAMLMap.Parsed;
  node.items = nodes as MapEntry[];
  node.range = [start + map.before, end, end];
  if (map.flow) node.flow = true;
  return node;
}
