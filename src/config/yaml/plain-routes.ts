// The YAML library takes 8 kB and 25 µs for each route. Large files are written by programs, in the
// plainest style, so such routes are lifted out of the text and read here.

/** Stands for a run of lifted routes. Unicode reserves it for a program's internal use. */
export const MARK = "\ufdd2";

const SCALAR = String.raw`(?:(?:\w|\*\.)(?:[\w./$*-]|:(?=[\w/]))*|"[ !#-[\]-~]*"|'[ -&(-~]*')`;
const VALUE = String.raw`(?:${SCALAR}|\[ *${SCALAR}(?:, *${SCALAR})* *\])`;
const PAIR = `[a-z_]+: +${VALUE}`;
const END = String.raw`(?: +#[ -~]*| *)\r?$`;
const FIRST_LINE = new RegExp(String.raw`^( *)- (?:(${PAIR})|\{ *(${PAIR}(?:, *${PAIR})*) *\})${END}`);
const NEXT_LINE = new RegExp(`^( *)(${PAIR})${END}`);
const NOTHING = /^ *(?:#[ -~]*)?\r?$/;
const PAIRS = new RegExp(`([a-z_]+): +(${VALUE})`, "g");
const SCALARS = new RegExp(SCALAR, "g");

export interface PlainRoute {
  line: number;
  keys: Record<string, string | string[]>;
}

export interface Lifted {
  /** With the same line numbers. Run `n` is the list item MARK followed by `n`. */
  rest: string;
  runs: PlainRoute[][];
}

/** It knows nothing of what surrounds a list, so the caller must check that each mark ends up among the routes. */
export function liftPlainRoutes(text: string): Lifted {
  const lines = text.split("\n");
  const runs: PlainRoute[][] = [];
  let runEnd = -1;
  let runIndent: string | undefined;
  let inRoutes = false;
  for (let at = 0; at < lines.length; at++) {
    if (/^\w/.test(lines[at] as string)) inRoutes = /^routes:/i.test(lines[at] as string);
    const item = inRoutes ? readItem(lines, at) : undefined;
    if (!item) continue;
    lines.fill("", at, item.end);
    if (at !== runEnd || item.indent !== runIndent) lines[at] = `${item.indent}- ${MARK}${runs.push([]) - 1}`;
    runs.at(-1)?.push({ line: at + 1, keys: item.keys });
    [runEnd, runIndent, at] = [item.end, item.indent, item.end - 1];
  }
  return { rest: lines.join("\n"), runs };
}

function readItem(
  lines: readonly string[],
  start: number,
): { indent: string; keys: PlainRoute["keys"]; end: number } | undefined {
  const [, indent, block, flow] = FIRST_LINE.exec(lines[start] as string) ?? [];
  const keys: PlainRoute["keys"] = {};
  if (indent === undefined || !addPairs(keys, block ?? flow ?? "")) return undefined;
  let end = start + 1;
  for (; end < lines.length; end++) {
    const line = lines[end] as string;
    const [, depth, pair = ""] = NEXT_LINE.exec(line) ?? [];
    if (block && depth?.length === indent.length + 2 && addPairs(keys, pair)) continue;
    if (NOTHING.test(line)) continue;
    const inset = line.search(/[^ ]/);
    if (inset > indent.length || !/[\w-]/.test(line.charAt(inset))) return undefined;
    break;
  }
  return { indent, keys, end };
}

/** False for what means something more in YAML: a repeated key, or a null. */
function addPairs(keys: PlainRoute["keys"], text: string): boolean {
  PAIRS.lastIndex = 0;
  for (let pair = PAIRS.exec(text); pair; pair = PAIRS.exec(text)) {
    const [, key = "", value = ""] = pair;
    if (key in keys || /\bnull\b/i.test(value)) return false;
    keys[key] = value.startsWith("[") ? (value.match(SCALARS) ?? []).map(unquote) : unquote(value);
  }
  return true;
}

function unquote(scalar: string): string {
  return scalar.startsWith('"') || scalar.startsWith("'") ? scalar.slice(1, -1) : scalar;
}
