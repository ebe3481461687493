// sni-router pastes a route's name into an HAProxy ACL, so the name may hold flags and several patterns.
import { normalizeName } from "../../../address/name.ts";
import { quote } from "../../../model/problem.ts";
import { readPattern } from "../../../model/values/pattern.ts";
import { ValueError } from "../../../model/values/value-error.ts";
import type { ImportReport, Origin } from "../../import-report.ts";
import { escapeRegex, toRouteHost } from "../../rule-order.ts";

export interface AclPattern {
  regex: string;
  host?: string;
}

/** The regex prefix and suffix for each of HAProxy's match methods (`-m`). */
const METHODS = {
  str: ["^", "$"],
  beg: ["^", ""],
  end: ["", "$"],
  sub: ["", ""],
  dom: ["(^|\\.)", "(\\.|$)"],
} as const;

type Method = keyof typeof METHODS | "reg";

/** Leaves out the patterns that can never match. Throws a ValueError. */
export function readAcl(
  words: string[],
  defaultMethod: Method,
  origin: Origin,
  report: ImportReport,
): AclPattern[] {
  const texts = [...words];
  const method = shiftFlags(texts) ?? defaultMethod;
  if (texts.includes("}"))
    throw new ValueError("a name cannot hold a brace", "Give each condition its own route.");
  return texts.flatMap((text) => {
    if (method === "reg") return { regex: readPattern("regex", text).source };
    const pattern = readLiteral(text, method);
    if (pattern) return pattern;
    const fix = text.startsWith("*.")
      ? "A wildcard counts only at the very start of its route, without quotes or an indent."
      : "Write a name, or *. and a name, in ASCII and without a final dot.";
    return report.mistake(origin, `${quote(text)} never matches, so it is left out`, fix) ?? [];
  });
}

/** Removes the flags from the front of the words, and returns the method that they choose. */
function shiftFlags(words: string[]): Method | undefined {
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

function readLiteral(raw: string, method: keyof typeof METHODS): AclPattern | undefined {
  // sni-router documents wildcards for HTTP routes, where HAProxy takes the star literally.
  if (method === "dom" && raw.startsWith("*.")) return readLiteral(raw.slice(1), "end");
  const text = (method === "dom" ? raw.replace(/^\.+|\.+$/g, "") : raw).toLowerCase();
  const mayEndInDot = method === "beg" || method === "sub";
  if (!/^[\w.-]+$/.test(text) || (text.endsWith(".") && !mayEndInDot)) return undefined;
  if (method === "str" && normalizeName(text) === undefined) return undefined;
  const [before, after] = METHODS[method];
  const host = method === "str" ? text : method === "end" && text.startsWith(".") ? `*${text}` : undefined;
  return { regex: before + escapeRegex(text) + after, host: host && toRouteHost(host) };
}
