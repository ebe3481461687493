// A template is like a prepared SQL statement: it is parsed once, and then filled in many times.
// Here W stands for ANY_WORD, and ⓪, ① and ② for placeholders:
//
//   text      to: [nas.lan:443, '10.0.0.2']
//   words     to, nas.lan:443, 10.0.0.2
//   shape     W: [W, 'W']
//   template  the library's nodes for ⓪: [①, '②']
//
// The text `alpn: [h2, 'http/1.1']` has the same shape. Its nodes are therefore a copy of that template, with its
// own words in place of the placeholders, and with the offsets moved to make room for them.
import {
  isCollection,
  isMap,
  isPair,
  isScalar,
  isSeq,
  Pair,
  type ParsedNode,
  Scalar,
  YAMLMap,
  YAMLSeq,
} from "yaml";
import { MAX_DEPTH } from "../limits.ts";
import { composeYaml } from "./compose.ts";
import type { MapEntry } from "./tree.ts";

// A word is text that means nothing to YAML's grammar. Beyond ASCII, only the byte-order mark (U+FEFF) has a meaning.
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

/** Stands for every word in a shape. It is a letter itself, so it occurs nowhere else in one. */
const ANY_WORD = "\x80";
/** The placeholder for word number n is the nth character of Unicode's private use area. */
const FIRST_PLACEHOLDER = 0xe000;
const PLACEHOLDER = /[\ue000-\uefff]/g;
/** Matches an escape that could yield a placeholder, or any tag but those few that leave a value as it is. */
const UNSUITABLE = /\\(?:u|U0000)[eE]|(?<![!\x80])!(?!(?:!(?:str|int|bool|map|seq))?\s)/;
/** Matches a line of a scalar that may look like a blank or a comment, whose indentation `findItemRuns` ignores. */
const UNCHECKED_LINE = /\n(?! +[^\s#])/;

/** The library's reading of one list item or one map entry. */
export interface Template {
  node: ParsedNode | MapEntry;
  /** The offset of the shape in the text that `node` was parsed from. */
  origin: number;
  /** How many words come before each offset of that text. */
  wordsBefore: number[];
  wordCount: number;
  /** Counts its keys, scalars, lists and maps. */
  valueCount: number;
}

export function shapeOf(text: string): string {
  return text.replace(WORD, ANY_WORD);
}

export function wordsOf(text: string): string[] {
  return text.match(WORD) ?? [];
}

/**
 * Parses a shape between two dummy items or entries, which shows that it starts and ends where one does.
 * Returns undefined if it does not, is invalid, or could mean something else in its real place.
 */
export function parseTemplate(before: string, shape: string, after: string): Template | undefined {
  if (UNSUITABLE.test(shape)) return undefined;
  let text = "";
  let wordCount = 0;
  const wordsBefore: number[] = [];
  for (const char of (before + shape + after).split("")) {
    wordsBefore.push(wordCount);
    text += char === ANY_WORD ? String.fromCharCode(FIRST_PLACEHOLDER + wordCount++) : char;
  }
  // The other half of the allowed depth is for the list's own place in the file.
  const { documents, errors } = composeYaml(text, MAX_DEPTH / 2);
  if (documents.length !== 1 || errors.length > 0) return undefined;
  const parent = documents[0]?.contents;
  if (!isCollection(parent) || parent.items.length !== 3 || parent.range[1] !== text.length) return undefined;
  const node = parent.items[1] as ParsedNode | MapEntry;
  // The offset that the library gives to a missing key depends on what comes before it.
  if (isPair(node) && node.key.range[0] === node.key.range[1]) return undefined;
  const values = valuesIn(node);
  if (parent.flow) {
    // After a comma, `key: value` is probably part of a map.
    if (isMap(node) && text[node.range[0]] !== "{") return undefined;
    const sources = values.filter(isScalar).map(({ range }) => text.slice(range[0], range[1]));
    if (sources.some((source) => UNCHECKED_LINE.test(source))) return undefined;
  }
  return { node, origin: before.length, wordsBefore, wordCount, valueCount: values.length };
}

function valuesIn(node: ParsedNode | MapEntry | null): ParsedNode[] {
  if (node === null) return [];
  if (isPair(node)) return [node.key, node.value].flatMap(valuesIn);
  return isCollection(node) ? [node, ...node.items.flatMap(valuesIn)] : [node];
}

/** Returns the node that the library would make of the text that has these words, at offset `start` in the file. */
export function fillTemplate(template: Template, words: string[], start: number): ParsedNode | MapEntry {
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

  const fillEntry = ({ key, value }: MapEntry): MapEntry => new Pair(fill(key), value && fill(value));
  const fill = (model: ParsedNode): ParsedNode => {
    let copy: Scalar | YAMLMap | YAMLSeq;
    if (isScalar(model)) {
      const source = fillText(model.source);
      copy = new Scalar(source);
      copy.source = source;
      copy.type = model.type;
    } else if (isMap(model)) {
      copy = new YAMLMap();
      copy.items = model.items.map(fillEntry);
      copy.flow = model.flow;
    } else if (isSeq(model)) {
      copy = new YAMLSeq();
      copy.items = model.items.map(fill);
      copy.flow = model.flow;
    } else throw new Error("composeYaml made an alias node");
    copy.range = [move(model.range[0]), move(model.range[1]), move(model.range[2])];
    copy.anchor = model.anchor && fillText(model.anchor);
    copy.tag = model.tag;
    return copy as ParsedNode;
  };
  return isPair(template.node) ? fillEntry(template.node) : fill(template.node);
}
