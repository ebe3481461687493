import { Composer, CST, type Document, type ErrorCode, Lexer, Parser, type YAMLError } from "yaml";
import { MAX_DEPTH, MAX_YAML_ERRORS } from "../limits.ts";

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
  /** The offset at which parsing stopped, with no documents, because values were nested too deeply. */
  tooDeepAt?: number;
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
      return { documents: [], errors: [], listOffsets, tooDeepAt: parser.offset };
  }
  tokens.push(...parser.end());

  const documents = composeDocuments(tokens, text.length);
  const errors = documents.flatMap(({ errors, warnings }) => [...errors, ...warnings]);
  return { documents, errors, listOffsets };
}

function composeDocuments(tokens: CST.Token[], endOffset: number): Document.Parsed[] {
  // The library's own check for repeated keys takes quadratic time.
  const composer = new Composer({ schema: "failsafe", uniqueKeys: false });
  // The library has no option to limit its errors, so its private handler is wrapped.
  const recordError = Reflect.get(composer, "onError");
  let errorCount = 0;
  Reflect.set(
    composer,
    "onError",
    (place: unknown, code: ErrorCode, message: string, isWarning?: boolean) => {
      if (isWarning && !isUnknownTag(code, message)) return;
      if (errorCount++ < MAX_YAML_ERRORS) recordError(place, code, message, isWarning);
    },
  );
  // Stray text outside any document bypasses that handler.
  let strayCount = 0;
  const kept = tokens.filter(({ type }) => type !== "error" || strayCount++ < MAX_YAML_ERRORS);
  return [...composer.compose(kept, true, endOffset)];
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
function isUnknownTag(code: ErrorCode, message: string): boolean {
  return code === "TAG_RESOLVE_FAILED" && !message.includes("tag:yaml.org");
}
