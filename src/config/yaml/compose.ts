import { Composer, CST, type Document, Lexer, Parser, type YAMLError } from "yaml";
import { FileLimitError, MAX_DEPTH } from "../limits.ts";

/** A stretch of the text to skip. It starts at the dash or comma of a list item, and ends at that of a later item. */
export interface Gap {
  start: number;
  end: number;
}

export interface ComposedYaml<T extends Gap> {
  documents: Document.Parsed[];
  errors: YAMLError[];
  /**
   * Has each gap that the lexer found to start at a real dash or comma, and not inside a scalar or a comment.
   * The value is the offset of the list that the parser was in, or undefined if it was in none.
   */
  listOffsets: Map<T, number | undefined>;
}

/**
 * Runs the library's lexer, parser and composer on the text outside the gaps, with offsets into the whole text.
 * Every scalar is a string. So is every `*word`, since only `YamlTree` can tell an alias from a wildcard name.
 */
export function composeYaml<T extends Gap>(text: string, maxDepth: number, gaps: T[] = []): ComposedYaml<T> {
  const parser = new Parser();
  const tokens: CST.Token[] = [];
  const listOffsets = new Map<T, number | undefined>();
  let gapIndex = 0;
  let isScalar = false;

  for (const lexeme of new Lexer().lex(withoutGaps(text, gaps))) {
    let skipped: T | undefined;
    for (let gap = gaps[gapIndex]; gap && gap.start <= parser.offset; gap = gaps[++gapIndex]) {
      if (gap.start === parser.offset && lexeme === text[gap.start] && !isScalar) skipped = gap;
      parser.offset += gap.end - gap.start;
    }
    if (!isScalar && lexeme[0] === "*") tokens.push(...parser.next(CST.SCALAR));
    for (const token of parser.next(lexeme)) tokens.push(token);
    // The lexer announces each unquoted scalar with this marker.
    isScalar = lexeme === CST.SCALAR;

    if (skipped) listOffsets.set(skipped, listAround(skipped, lexeme, parser.stack)?.offset);
    if (parser.stack.length > maxDepth)
      throw new FileLimitError(
        parser.offset,
        `values are nested over ${maxDepth} deep`,
        "Look for brackets that are not closed.",
      );
  }
  tokens.push(...parser.end());

  // The library's own check for repeated keys takes quadratic time.
  const composer = new Composer({ schema: "failsafe", uniqueKeys: false });
  const documents = [...composer.compose(tokens, true, text.length)];
  const errors = documents.flatMap(({ errors, warnings }) => [...errors, ...warnings.filter(isUnknownTag)]);
  return { documents, errors, listOffsets };
}

export function withoutGaps(text: string, gaps: Gap[]): string {
  const starts = [0, ...gaps.map(({ end }) => end)];
  return starts.map((start, index) => text.slice(start, gaps[index]?.start)).join("");
}

/** Returns the list that the parser is in, if the items of the gap and the item before them all belong to it. */
function listAround(gap: Gap, separator: string, stack: CST.Token[]): CST.Token | undefined {
  const top = stack.at(-1);
  const isList =
    separator === ","
      ? top?.type === "flow-collection" && top.start.source === "["
      : top?.type === "block-seq";
  // The other half of the allowed depth is for the items.
  return top && isList && top.offset < gap.start && stack.length <= MAX_DEPTH / 2 ? top : undefined;
}

/** The library only warns of `!word`, and drops it from the value. A standard tag such as `!!int` is harmless. */
function isUnknownTag({ code, message }: YAMLError): boolean {
  return code === "TAG_RESOLVE_FAILED" && !message.includes("tag:yaml.org");
}
