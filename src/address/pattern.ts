import type { RE2JS } from "re2js";
import { toPunycode } from "./name.ts";

/** This bounds the cost of a match, which is proportional to the program's size times the name's length. */
const MAX_PROGRAM_SIZE = 2000;
const MAX_SOURCE_LENGTH = 4096;

export type PatternKind = "regex" | "glob";

/** A regex or glob, run on RE2's linear-time engine so that no name can stall a worker. */
export class Pattern {
  private readonly regex: RE2JS;

  /** Throws an Error that says what is wrong with the source. */
  constructor(kind: PatternKind, source: string, caseSensitive = false) {
    if (source.length > MAX_SOURCE_LENGTH) throw new Error(`it is over ${MAX_SOURCE_LENGTH} characters long`);
    const { RE2JS: Engine } = loadEngine();
    this.regex = Engine.compile(
      kind === "glob" ? globToRegex(source) : source,
      caseSensitive ? 0 : Engine.CASE_INSENSITIVE,
    );
    if (this.regex.programSize() > MAX_PROGRAM_SIZE) {
      throw new Error(`it expands to over ${MAX_PROGRAM_SIZE} steps; use smaller repeat counts`);
    }
  }

  /** Each `*` of a glob is a group. */
  get captureCount(): number {
    return this.regex.groupCount();
  }

  test(name: string): boolean {
    return this.regex.test(name);
  }

  /** Returns the groups from `$1` on, or none if the name does not match. */
  captures(name: string): string[] {
    const matcher = this.regex.matcher(name);
    if (!matcher.find()) return [];
    return Array.from({ length: this.captureCount }, (_, index) => matcher.group(index + 1) ?? "");
  }
}

/** Loads RE2 lazily, since most files have no pattern. Bundlers follow only a plain `require`, which Deno lacks. */
function loadEngine(): typeof import("re2js") {
  return typeof require === "function"
    ? require("re2js")
    : process.getBuiltinModule("node:module").createRequire(import.meta.url)("re2js");
}

function globToRegex(glob: string): string {
  const labels = glob.replace(/\.$/, "").split(".").map(punycodeLabel);
  const body = labels.join(".").replace(/\*+|[^\w-]/g, (token) => {
    if (token.startsWith("*")) return "(.*)";
    return token === "?" ? "." : `\\${token}`;
  });
  return `^${body}$`;
}

function punycodeLabel(label: string): string {
  if (!/[\u0080-\uffff]/.test(label)) return label;
  const ascii = /[*?]/.test(label) ? "" : toPunycode(label);
  if (ascii === "") throw new Error(`"${label}" has no punycode form; keep * and ? out of Unicode labels`);
  return ascii;
}
