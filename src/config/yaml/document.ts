import { Composer, CST, type Document, Lexer, Parser, visit } from "yaml";
import type { Problem } from "../../model/problem.ts";
import { indexLines, type Position } from "./lines.ts";
import { OPEN_MASK, repair, unmask } from "./repair.ts";
import { describeSyntaxErrors } from "./syntax-errors.ts";

const MAX_DEPTH = 32;

export interface Source {
  /** Its ranges are offsets into the text as given, and every scalar is a string. Absent after a syntax error. */
  document?: Document.Parsed;
  problems: Problem[];
  positionOf: (offset: number) => Position;
}

/** Reads YAML as people write it, with an unquoted `*.example.com` or `[::1]:443` as a plain value. */
export function readDocument(text: string): Source {
  const positionOf = indexLines(text);
  const refuse = (offset: number, message: string, fix: string): Source => ({
    problems: [{ severity: "error", message, fix, ...positionOf(offset) }],
    positionOf,
  });

  const repaired = repair(text);
  const tokens = tokenize(repaired);
  if (!Array.isArray(tokens))
    return refuse(
      tokens.tooDeepAt,
      `values are nested over ${MAX_DEPTH} deep`,
      "Look for brackets that are not closed.",
    );

  // The library's own check for repeated keys takes quadratic time.
  const composer = new Composer({ schema: "failsafe", uniqueKeys: false });
  const documents = [...composer.compose(tokens, true, text.length)];
  const [document = documents[0], second] = documents.filter(
    ({ contents }) => contents && contents.range[1] > contents.range[0],
  );
  const errors = documents.flatMap(({ errors, warnings }) => [...errors, ...warnings.filter(isLostTag)]);
  if (errors.length > 0) return { problems: describeSyntaxErrors(errors, text, positionOf), positionOf };
  if (second)
    return refuse(
      second.range[0],
      "a second YAML document starts here",
      "Remove the --- line and join the two parts.",
    );

  if (document && repaired.includes(OPEN_MASK)) {
    visit(document, {
      Scalar(_, node) {
        if (typeof node.value === "string") node.value = node.source = unmask(node.value);
      },
    });
  }
  return { document, problems: [], positionOf };
}

/** `!word` would vanish from its value; a standard tag such as `!!int` changes nothing here. */
function isLostTag({ code, message }: { code: string; message: string }): boolean {
  return code === "TAG_RESOLVE_FAILED" && !message.includes("tag:yaml.org");
}

/** Hands the parser each `*word` that names no anchor as a plain scalar. */
function tokenize(text: string): CST.Token[] | { tooDeepAt: number } {
  const parser = new Parser();
  const tokens: CST.Token[] = [];
  const anchors = new Set<string>();
  let previous = "";
  for (const lexeme of new Lexer().lex(text)) {
    if (previous !== CST.SCALAR) {
      if (lexeme[0] === "&") anchors.add(lexeme.slice(1));
      else if (lexeme[0] === "*" && !anchors.has(lexeme.slice(1))) tokens.push(...parser.next(CST.SCALAR));
    }
    for (const token of parser.next(lexeme)) tokens.push(token);
    if (parser.stack.length > MAX_DEPTH) return { tooDeepAt: parser.offset };
    previous = lexeme;
  }
  tokens.push(...parser.end());
  return tokens;
}
