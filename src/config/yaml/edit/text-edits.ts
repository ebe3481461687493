import { isCollection, isPair, isScalar, type ParsedNode } from "yaml";
import { LINE_END } from "../lines.ts";
import { repairYaml } from "../repair.ts";
import type { MapEntry } from "../tree.ts";

const FINAL_LINE_END = /(?:\r\n?|\n)$/;

/** Collects changes to a YAML text, and then applies them all at once. Offsets always refer to the unchanged text. */
export class TextEdits {
  /** The text as the parser saw it, for finding things in. It always ends in a line end. */
  readonly text: string;
  private readonly original: string;
  private readonly lineEnd: string;
  private readonly lacksFinalLineEnd: boolean;
  private readonly splices: { start: number; end: number; text: string }[] = [];

  constructor(text: string) {
    this.lineEnd = LINE_END.exec(text)?.[0] ?? "\n";
    this.lacksFinalLineEnd = text !== "" && !FINAL_LINE_END.test(text.slice(-2));
    this.original = this.lacksFinalLineEnd ? text + this.lineEnd : text;
    this.text = repairYaml(this.original);
  }

  /** Changes must not overlap. Each `\n` in the new text becomes the file's own kind of line end. */
  replace(start: number, end: number, text = ""): void {
    this.splices.push({ start, end, text: text.replaceAll("\n", this.lineEnd) });
  }

  insert(at: number, text: string): void {
    this.replace(at, at, text);
  }

  apply(): string {
    let result = "";
    let copiedTo = 0;
    for (const { start, end, text } of this.splices.toSorted((a, b) => a.start - b.start || a.end - b.end)) {
      result += this.original.slice(copiedTo, Math.max(copiedTo, start)) + text;
      copiedTo = Math.max(copiedTo, end);
    }
    result += this.original.slice(copiedTo);
    return this.lacksFinalLineEnd ? result.replace(FINAL_LINE_END, "") : result;
  }

  lineStart(at: number): number {
    return at === 0 ? 0 : this.text.lastIndexOf("\n", at - 1) + 1;
  }

  nextLine(at: number): number {
    return this.text.indexOf("\n", at) + 1 || this.text.length;
  }

  column(at: number): number {
    return at - this.lineStart(at);
  }

  /** Returns true if only indentation comes before the offset on its line. */
  startsLine(at: number): boolean {
    let before = at - 1;
    while (this.text[before] === " " || this.text[before] === "\t") before--;
    return before < 0 || this.text[before] === "\n";
  }

  /** Returns where a sticky pattern ends, or undefined if it does not match at the offset. */
  match(pattern: RegExp, at: number): number | undefined {
    pattern.lastIndex = at;
    return pattern.test(this.text) ? pattern.lastIndex : undefined;
  }

  skip(pattern: RegExp, at: number): number {
    return this.match(pattern, at) ?? at;
  }

  /** Returns the offset just after a value, before any comments and blank lines that follow it. */
  endOf(item: ParsedNode | MapEntry): number {
    if (isPair(item)) return this.endOf(item.value ?? item.key);
    const last = isCollection(item) && !item.flow && (item.items.at(-1) as ParsedNode | MapEntry | undefined);
    if (last) return this.endOf(last);
    let end = item.range[1];
    if (isScalar(item)) while (/\s/.test(this.text[end - 1] ?? "")) end--;
    return end;
  }

  /** Returns the spaces that the file uses for one level of indentation. */
  indentation(): string {
    return /^[\w-]+:[ ]*(?:#.*)?\r?\n( {1,8})[^\s#]/m.exec(this.text)?.[1] ?? "  ";
  }
}
