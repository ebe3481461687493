import { isCollection, isPair, isScalar, type ParsedNode } from "yaml";
import type { Style } from "../yaml/edit/render.ts";
import { LINE_END } from "../yaml/lines.ts";
import { repairYaml } from "../yaml/repair.ts";
import type { Entry } from "../yaml/tree.ts";

const FINAL_LINE_END = /(?:\r\n?|\n)$/;

/** A text with changes noted against its original offsets. They must not overlap. */
export class Draft {
  /** To find things in: as the parser saw it, and always ending in a line end. */
  readonly text: string;
  readonly style: Style;
  private readonly original: string;
  private readonly lineEnd: string;
  private readonly unterminated: boolean;
  private readonly splices: { start: number; end: number; text: string }[] = [];

  constructor(text: string, style: Style = {}) {
    this.style = style;
    this.lineEnd = LINE_END.exec(text)?.[0] ?? "\n";
    this.unterminated = text !== "" && !FINAL_LINE_END.test(text.slice(-2));
    this.original = this.unterminated ? text + this.lineEnd : text;
    this.text = repairYaml(this.original);
  }

  /** Each `\n` of the new text becomes the file's own line end. */
  replace(start: number, end: number, text = ""): void {
    this.splices.push({ start, end, text: text.replaceAll("\n", this.lineEnd) });
  }

  insert(at: number, text: string): void {
    this.replace(at, at, text);
  }

  finish(): string {
    let [result, done] = ["", 0];
    for (const { start, end, text } of this.splices.toSorted((a, b) => a.start - b.start || a.end - b.end)) {
      result += this.original.slice(done, Math.max(done, start)) + text;
      done = Math.max(done, end);
    }
    result += this.original.slice(done);
    return this.unterminated ? result.replace(FINAL_LINE_END, "") : result;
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

  /** Whether only indentation stands before it. */
  startsLine(at: number): boolean {
    let before = at - 1;
    while (this.text[before] === " " || this.text[before] === "\t") before--;
    return before < 0 || this.text[before] === "\n";
  }

  /** Where a sticky pattern ends if it matches at `at`. */
  match(pattern: RegExp, at: number): number | undefined {
    pattern.lastIndex = at;
    return pattern.test(this.text) ? pattern.lastIndex : undefined;
  }

  skip(pattern: RegExp, at: number): number {
    return this.match(pattern, at) ?? at;
  }

  /** Just past the last character of a value, without the comments and blank lines that follow it. */
  endOf(item: ParsedNode | Entry): number {
    if (isPair(item)) return this.endOf(item.value ?? item.key);
    const last = isCollection(item) && !item.flow && (item.items.at(-1) as ParsedNode | Entry | undefined);
    if (last) return this.endOf(last);
    let end = item.range[1];
    if (isScalar(item)) while (/\s/.test(this.text[end - 1] ?? "")) end--;
    return end;
  }

  /** One level of indentation, as the file has it. */
  indentation(): string {
    return /^[\w-]+:[ ]*(?:#.*)?\r?\n( {1,8})[^\s#]/m.exec(this.text)?.[1] ?? "  ";
  }
}
