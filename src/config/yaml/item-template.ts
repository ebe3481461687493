import {
  isCollection,
  isMap,
  isPair,
  isScalar,
  isSeq,
  Pair,
  type ParsedNode,
  Scalar,
  visit,
  YAMLMap,
  YAMLSeq,
} from "yaml";
import { FileLimitError, MAX_DEPTH } from "../limits.ts";
import { composeYaml } from "./compose.ts";
import type { MapEntry } from "./tree.ts";

// A word is text that means nothing to YAML's grammar, such as `nas.lan:443`. Items that differ only in their
// words have the same shape. Beyond ASCII, only the byte-order mark (U+FEFF) has a meaning.
const LETTER = String.raw`\w\x80-\ufefe`;
const REST_OF_WORD = `[${LETTER}./@$=+*^()-]*`;
const WORD = new RegExp(
  // The text of a comment is one word. It stops at a quote, in case the # is really inside a string.
  String.raw`(?<=[ \t\n]#)[^\n'"\\]*[^\s'"\\]` +
    // The letters of an escape such as \n or \u00e9, or of a tag such as !!str, do mean something.
    String.raw`|(?:(?<!\\|\\x\w?|\\u\w{0,3}|\\U\w{0,7}|!!\w{0,3})\w|[\x80-\ufefe])` +
    `${REST_OF_WORD}(?::+[${LETTER}]${REST_OF_WORD})*`,
  "g",
);

/** Stands for every word in the shape of an item. It is a letter itself, so it occurs nowhere else in a shape. */
const ANY_WORD = "\x80";
/** Word number n of an item becomes the nth character of Unicode's private use area. */
const FIRST_PLACEHOLDER = 0xe000;
const PLACEHOLDER = /[\ue000-\uefff]/g;
/** Matches an escape that could yield a placeholder, or any tag but those few that leave a value as it is. */
const UNSUITABLE = /\\(?:u|U0000)[eE]|(?<![!\x80])!(?!!(?:str|int|bool|map|seq)\s)/;

/** Bounds the time and memory that templates take, in a file whose items are all unalike. */
const MAX_TOTAL_LENGTH = 2_000_000;

/** Filled-in nodes inherit from these, because the library's constructors are slow. */
const BLANK_NODES = new Map(
  [new Scalar(""), new Pair(""), new YAMLMap(), new YAMLSeq()].map((node) => [node.constructor, node]),
);

/** Matches the indentation of a line that is neither blank nor a comment. */
export const INDENTATION = /\n *(?=(?:\t[ \t]*)?[^ \t\r\n#])/g;

/**
 * The library's reading of one list item, with a placeholder for each word. Like a prepared SQL statement,
 * it is parsed once and then filled in for every item that differs only in its words.
 */
export interface ItemTemplate {
  node: ParsedNode;
  /** The offset of the item's dash or comma, in the text that `node` was parsed from. */
  origin: number;
  /** How many words come before each offset of that text. */
  wordsBefore: Uint16Array;
  /** The smallest indentation of its lines after the first, or Infinity if it has only one. */
  indent: number;
  /** Counts its keys, scalars, lists and maps. */
  valueCount: number;
}

export class TemplateCache {
  private readonly byShape = new Map<string, ItemTemplate | undefined>();
  private totalLength = 0;

  /** Returns undefined if the text is not exactly one valid list item, or cannot be read out of its place. */
  get(item: string): ItemTemplate | undefined {
    const shape = item.replace(WORD, ANY_WORD);
    if (this.totalLength < MAX_TOTAL_LENGTH && !this.byShape.has(shape)) {
      this.totalLength += shape.length;
      this.byShape.set(shape, UNSUITABLE.test(shape) ? undefined : parseTemplate(shape));
    }
    return this.byShape.get(shape);
  }
}

/** Parses a shape between two dummy items, which shows that it starts and ends where an item does. */
function parseTemplate(shape: string): ItemTemplate | undefined {
  let placeholder = FIRST_PLACEHOLDER;
  const source = shape.replaceAll(ANY_WORD, () => String.fromCharCode(placeholder++));
  const isFlow = shape[0] === ",";
  const margin = shape.slice(shape.lastIndexOf("\n") + 1);
  const [before, after] = isFlow ? ["[x", ",x]"] : [`${margin}- x\n${margin}`, "- x"];
  const text = before + source + after;
  const node = parseMiddleItem(text);
  if (!node) return undefined;

  let valueCount = 0;
  let hasFoldedScalar = false;
  visit(node, {
    Node(_, value) {
      valueCount++;
      hasFoldedScalar ||= isScalar(value) && text.slice(value.range?.[0], value.range?.[1]).includes("\n");
    },
  });
  // After a comma, `key: value` is probably part of a map, and a folded scalar depends on the key above the list.
  if (isFlow && (hasFoldedScalar || (isMap(node) && text[node.range[0]] !== "{"))) return undefined;
  const indent = Math.min(...(`${source},`.match(INDENTATION) ?? []).map(({ length }) => length - 1));
  let wordCount = 0;
  const wordsBefore = Uint16Array.from(before + shape + after, (char) =>
    char === ANY_WORD ? wordCount++ : wordCount,
  );
  return { wordsBefore, node, origin: before.length, indent, valueCount };
}

function parseMiddleItem(text: string): ParsedNode | undefined {
  try {
    // The other half of the allowed depth is for the list's own place in the file.
    const { documents, errors } = composeYaml(text, MAX_DEPTH / 2);
    const list = documents.length === 1 && errors.length === 0 ? documents[0]?.contents : undefined;
    return isSeq(list) && list.items.length === 3 ? (list.items[1] as ParsedNode) : undefined;
  } catch (error) {
    if (error instanceof FileLimitError) return undefined;
    throw error;
  }
}

/** Returns the node that the library would make of `item`, which starts at offset `start` in the file. */
export function fillTemplate(template: ItemTemplate, item: string, start: number): ParsedNode {
  const words = item.match(WORD) ?? [];
  const wordOf = (char: string): string => words[char.charCodeAt(0) - FIRST_PLACEHOLDER] ?? char;
  const fillText = (text: string): string =>
    text.length === 1 ? wordOf(text) : text.replace(PLACEHOLDER, wordOf);

  // Each word moves what follows it by as much as it is longer than its placeholder.
  let shift = start - template.origin;
  const shifts = [shift];
  for (const word of words) {
    shift += word.length - 1;
    shifts.push(shift);
  }
  const move = (offset: number): number => offset + (shifts[template.wordsBefore[offset] ?? 0] ?? 0);

  const fill = <T extends ParsedNode | MapEntry | null>(model: T): T => {
    if (model === null) return model;
    const copy = Object.create(BLANK_NODES.get(model.constructor) ?? null);
    if (isPair(model)) {
      copy.key = fill(model.key);
      copy.value = fill(model.value);
      return copy;
    }
    copy.range = [move(model.range[0]), move(model.range[1]), move(model.range[2])];
    copy.anchor = model.anchor && fillText(model.anchor);
    copy.tag = model.tag;
    if (isScalar(model)) {
      copy.type = model.type;
      copy.value = copy.source = fillText(model.source);
    } else if (isCollection(model)) {
      copy.flow = model.flow;
      copy.items = model.items.map(fill);
    }
    return copy;
  };
  return fill(template.node);
}
