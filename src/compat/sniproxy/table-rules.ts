// A table's PCRE patterns as the matches of our routes.

import { Pattern } from "../../address/pattern.ts";
import { quote } from "../../model/problem.ts";
import { readPattern } from "../../model/values/pattern.ts";
import { ValueError } from "../../model/values/value-error.ts";
import type { Draft, Keys } from "../draft.ts";
import { asHost, escapeRegex, RuleOrder } from "../rule-order.ts";
import type { Conf, Entry } from "./conf.ts";
import { toRe2 } from "./pcre.ts";

export interface Rule {
  entry: Entry;
  match: Keys;
  /** Absent for a host. */
  pattern?: Pattern;
  /** It stands for a pattern that is not valid, and refuses every name that gets as far. */
  isBroken?: boolean;
}

const EXACT = /^\^((?:[\w-]|\\\.|\[\.\])+)\$$/;
const SUBDOMAINS = /^(?:\^?\.[*+])?((?:\\\.|\[\.\])(?:[\w-]|\\\.|\[\.\])+)\$$/;
/** A domain, perhaps after "any subdomain", whose dots and anchors may be wrong. */
const DOMAIN_LIKE = /^(\^?)(\.[*+]\\?\.|\\?\.)?([\w-]+(?:\\?\.[\w-]+)+)(\$?)$/;
const CATCH_ALL = /^(?:\^?\.[*+]\$?|[.^$])$/;
const INVALID_IN_PCRE =
  /repeats nothing$|is not valid: (?:missing|unexpected|trailing|invalid (?:nested|char))/;

/** Patterns become hosts where that routes the same, and entries that nothing can reach are disabled. */
export function translatePatterns(entries: readonly Entry[], draft: Draft): Rule[] {
  const order = new RuleOrder<Entry>();
  const seen = new Map<string, Entry>();
  let catchAll: Entry | undefined;

  return entries.flatMap((entry): Rule | [] => {
    const { line } = entry;
    const source = toRe2(entry.pattern);
    const host = hostOf(source);
    const cover = catchAll ?? seen.get(source) ?? (host === undefined ? undefined : order.findCover(host));
    if (!cover && host !== undefined && order.addHost(host, entry)) return { entry, match: { host } };

    const pattern = compile(source);
    if (pattern instanceof ValueError) {
      const { message, fix } = pattern;
      if (cover) return draft.mistake({ line }, `${message}, but is never reached`, fix) ?? [];
      // sniproxy serves the entries above an invalid one, and ends when a name gets past them.
      if (entry === entries[0] || !INVALID_IN_PCRE.test(message))
        return draft.error({ line }, message, fix) ?? [];
      draft.warn({ line }, `${message}. Every name that gets this far in the table is refused`, fix);
      catchAll = entry;
      return { entry, match: { regex: ".*" }, pattern: new Pattern("regex", ".*"), isBroken: true };
    }
    if (cover) {
      const message = `${quote(source)} is never reached: the entry on line ${cover.line} comes first`;
      draft.mistake({ line }, message, "Move it above that one.");
      // Only the empty name can still get here, as when .* follows .+.
      return { entry, match: { regex: source, enabled: false }, pattern };
    }
    seen.set(source, entry);
    if (CATCH_ALL.test(source)) catchAll = entry;
    order.addPattern(pattern, entry);
    reportLooseness(entry, pattern, draft);
    return { entry, match: { regex: source }, pattern };
  });
}

export function reportUnusedTables({ tables, listeners }: Conf, draft: Draft): void {
  for (const [name, { line }] of tables) {
    if (!listeners.some(({ table = "" }) => table === name))
      draft.mistake({ line }, "no listener uses this table, so it is left out");
  }
}

function hostOf(source: string): string | undefined {
  const suffix = SUBDOMAINS.exec(source)?.[1];
  const host = (suffix ? `*${suffix}` : EXACT.exec(source)?.[1])?.replace(/[\\[\]]/g, "");
  return host !== undefined && asHost(host) === host ? host : undefined;
}

function compile(source: string): Pattern | ValueError {
  if (source.startsWith("*"))
    return new ValueError(
      `${quote(source)} is not a regular expression, since its * repeats nothing`,
      String.raw`Write .* for any text, as in .*\\.example\\.com$.`,
    );
  try {
    readPattern("regex", source);
  } catch (error) {
    if (!(error instanceof ValueError)) throw error;
    const fix = "Patterns use RE2 syntax, with each backslash doubled. To leave names out, list them first.";
    return new ValueError(error.message, fix);
  }
  return new Pattern("regex", source, true);
}

/** Names a stranger's domain that the pattern lets in, if it was evidently meant for one domain. */
function reportLooseness({ line, pattern: source, written }: Entry, pattern: Pattern, draft: Draft): void {
  const [, start, subdomains, spelt, end] = DOMAIN_LIKE.exec(source) ?? [];
  if (spelt === undefined) return;
  const domain = spelt.replaceAll("\\", "");
  const meant = subdomains ? `www.${domain}` : domain;
  const before = subdomains ? `www.my${domain}` : `my${domain}`;
  const strangers = [
    ...(end ? [] : [`${before}.org`, `${meant}.org`]),
    ...(start && !subdomains ? [] : [before]),
    meant.replace(/\.(?=[^.]*$)/, "-"),
  ];
  const stranger = strangers.find((name) => pattern.test(name));
  const strict = `${subdomains ? "\\." : "^"}${escapeRegex(domain)}$`.replaceAll("\\", "\\\\");
  const lost = /(?<!\\)\\\./.test(written) ? "sniproxy drops a single backslash. " : "";
  if (stranger)
    draft.mistake({ line }, `${quote(source)} also matches ${stranger}`, `${lost}Write ${strict} instead.`);
  else if (/[A-Z]/.test(domain))
    draft.mistake({ line }, `${quote(source)} has capitals, which clients rarely send`, "Use lower case.");
}
