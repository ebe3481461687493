import { MAX_NAME_LENGTH } from "../../address/name.ts";
import { Pattern, type PatternKind } from "../../address/pattern.ts";
import { quote } from "../problem.ts";
import { ValueError } from "./value-error.ts";

interface CheckedPattern {
  source: string;
  captureCount: number;
}

/** A character, an escape such as `\w`, or a class such as `[a-z0-9-]`, with an optional repeat. */
const TERM = String.raw`(?:[\w.-]|\\[.dw]|\[\^?(?:a-z|0-9|[._]|\\[.dw])+-?\])[*+?]?`;
/** A simple glob is ASCII. A simple regex has only terms, and groups of them that are not nested. */
const SIMPLE = {
  glob: { form: /^[\w.*?-]+$/, capture: /\*+/g },
  regex: { form: new RegExp(String.raw`^\^?(?:${TERM}|\((?:${TERM}|\|)+\)\??)+\$?$`), capture: /\(/g },
};

/** Constructs that RE2 lacks, each with a sign by which to recognise it in a pattern that did not compile. */
const UNSUPPORTED: [RegExp, string][] = [
  [/\(\?[=!]/, "lookahead"],
  [/\(\?<[=!]/, "lookbehind"],
  [/\\[1-9kg]|\(\?P=/, "a backreference"],
  [/\(\?>/, "an atomic group"],
  [/[*+?}]\+/, "a possessive repeat"],
  [/\(\?[(R\d]/, "a conditional or recursion"],
];

/** re2js has no error codes. These reasons mean that no regex dialect would accept the pattern. */
const MALFORMED = /^(?:missing|unexpected|trailing|invalid (?:nested|char))/;

/** The pattern is malformed, as opposed to too large or in need of a feature that RE2 lacks. */
export class MalformedPatternError extends ValueError {}

export function readPattern(kind: PatternKind, source: string): CheckedPattern {
  if (kind === "glob" && /[^\w.*?\u0080-\uffff-]/.test(source)) {
    throw new ValueError(
      `glob ${quote(source)} holds a character that no name has`,
      "A glob knows only * and ?. Use regex: for more, and write several globs as [a, b].",
    );
  }
  // Compiling is slow, so it is skipped for the short, simple patterns that cannot fail to compile.
  if (source.length <= MAX_NAME_LENGTH && SIMPLE[kind].form.test(source))
    return { source, captureCount: source.match(SIMPLE[kind].capture)?.length ?? 0 };
  try {
    return { source, captureCount: new Pattern(kind, source).captureCount };
  } catch (error) {
    const construct = UNSUPPORTED.find(([sign]) => sign.test(source))?.[1];
    if (construct)
      throw new ValueError(
        `regex ${quote(source)} uses ${construct}, which is not supported`,
        "Patterns use RE2 syntax. To leave names out, give them an earlier route of their own.",
      );
    if (source.startsWith("*") && kind === "regex")
      throw new ValueError(
        `regex ${quote(source)} starts with *, which repeats nothing`,
        "Write glob: in place of regex:.",
      );
    const reason = (error as Error).message.replace(/^error parsing regexp: |: `.*$/gs, "");
    const ErrorClass = MALFORMED.test(reason) ? MalformedPatternError : ValueError;
    const fix = "Correct it, and keep it in single quotes.";
    throw new ErrorClass(`${kind} ${quote(source)} is not valid: ${reason}`, fix);
  }
}
