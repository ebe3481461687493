// A route's name, which becomes the patterns of an ACL of HAProxy's. So it may hold several, after flags.
import { normalizeName } from "../../../address/name.ts";
import { quote } from "../../../model/problem.ts";
import { readPattern } from "../../../model/values/pattern.ts";
import { ValueError } from "../../../model/values/value-error.ts";
import type { Draft, Origin } from "../../draft.ts";
import { asHost, escapeRegex } from "../../rule-order.ts";

/** With `host`, the regex takes the same names as that host does. */
export interface NamePattern {
  regex: string;
  host?: string;
}

/** What goes before and after the text, for each of HAProxy's ways to match. */
const METHODS = {
  str: ["^", "$"],
  beg: ["^", ""],
  end: ["", "$"],
  sub: ["", ""],
  dom: ["(^|\\.)", "(\\.|$)"],
} as const;

type Method = keyof typeof METHODS | "reg";

/** The patterns that a client's name can match. `usual` is how sni-router has them matched. Throws a ValueError. */
export function readNames(
  words: readonly string[],
  usual: Method,
  origin: Origin,
  draft: Draft,
): NamePattern[] {
  const texts = [...words];
  const method = takeFlags(texts) ?? usual;
  if (texts.includes("}"))
    throw new ValueError("a name cannot hold a brace", "Give each condition its own route.");
  return texts.flatMap((text) => {
    if (method === "reg") return { regex: readPattern("regex", text).source };
    const pattern = readName(text, method);
    if (pattern) return pattern;
    const fix = text.startsWith("*.")
      ? "A wildcard counts only at the very start of its route, without quotes or an indent."
      : "Write a name, or *. and a name, in ASCII and without a final dot.";
    return draft.mistake(origin, `${quote(text)} never matches, so it is left out`, fix) ?? [];
  });
}

/** Removes the flags from the front of the words, and returns the method that they choose. */
function takeFlags(words: string[]): Method | undefined {
  let method: Method | undefined;
  while (words[0]?.startsWith("-")) {
    const flag = words.shift() as string;
    if (flag === "--") break;
    if (flag === "-i" || flag === "-n") continue;
    const name = flag === "-m" ? words.shift() : undefined;
    if (name !== "reg" && !Object.hasOwn(METHODS, name ?? ""))
      throw new ValueError(
        `the ACL flag ${quote(flag)} is not supported in this form`,
        "List the names themselves.",
      );
    method = name as Method;
  }
  return method;
}

function readName(written: string, method: keyof typeof METHODS): NamePattern | undefined {
  // sni-router documents wildcards for HTTP routes, where HAProxy takes the star literally.
  if (method === "dom" && written.startsWith("*.")) return readName(written.slice(1), "end");
  const text = (method === "dom" ? written.replace(/^\.+|\.+$/g, "") : written).toLowerCase();
  const mayEndInDot = method === "beg" || method === "sub";
  if (!/^[\w.-]+$/.test(text) || (text.endsWith(".") && !mayEndInDot)) return undefined;
  if (method === "str" && normalizeName(text) === undefined) return undefined;
  const [before, after] = METHODS[method];
  const host = method === "str" ? text : method === "end" && text.startsWith(".") ? `*${text}` : undefined;
  return { regex: before + escapeRegex(text) + after, host: host && asHost(host) };
}
