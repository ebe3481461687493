import { Lexer } from "yaml";
import { FileLimitError, MAX_MEMORY_GB } from "../limits.ts";

export type ReadPurpose = "load" | "edit";

// Each figure is the peak memory for one such thing, which `npm run bench -- files` checks.
/** A key, scalar, list or map that comes from a template or an alias, with its share of the `Config`. */
const VALUE_BYTES = 500;
/** A token of the text that the library parses, other than those below. */
const TOKEN_BYTES = 360;
/** Some spaces, or a line end, even inside a scalar. */
const BLANK_BYTES = 210;
const COLLECTION_BYTES = 640;
const DOCUMENT_BYTES = 5000;
/** The library builds a double-quoted string one character at a time. */
const QUOTED_CHARACTER_BYTES = 36;
/** An edit holds the file both before and after the change, and compares the two. */
const EDIT_FACTOR = 2.2;

/** Estimates the memory that a file needs before it is used. Each method throws a FileLimitError at the limit. */
export class MemoryBudget {
  private spent = 0;

  constructor(private readonly purpose: ReadPurpose) {}

  spendOnValues(count: number): void {
    this.spend(count * VALUE_BYTES);
  }

  /** Only runs the library's lexer, which keeps nothing. Line ends are counted first, since that is quickest. */
  spendOnParsing(text: string): void {
    for (let at = text.indexOf("\n"); at >= 0; at = text.indexOf("\n", at + 1)) this.spend(BLANK_BYTES);
    for (const token of new Lexer().lex(text)) this.spend(bytesFor(token));
  }

  private spend(bytes: number): void {
    this.spent += this.purpose === "edit" ? EDIT_FACTOR * bytes : bytes;
    if (this.spent > MAX_MEMORY_GB * 1e9)
      throw new FileLimitError(
        0,
        `the file would take over the limit of ${MAX_MEMORY_GB} GB of memory to ${this.purpose}`,
        this.purpose === "edit"
          ? "Change it in an editor."
          : "Cover names with wildcards, and remove what is not needed.",
      );
  }
}

function bytesFor(token: string): number {
  if (token === "\n" || token === "\r\n") return 0;
  if (token[0] === " ") return BLANK_BYTES;
  if (token === "[" || token === "{" || token === "-") return COLLECTION_BYTES;
  if (token === "---" || token === "...") return DOCUMENT_BYTES;
  return TOKEN_BYTES + (token[0] === '"' ? token.length * QUOTED_CHARACTER_BYTES : 0);
}
