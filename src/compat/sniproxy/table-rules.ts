import { Pattern } from "../../address/pattern.ts";
import { quote } from "../../model/problem.ts";
import { MalformedPatternError, readPattern } from "../../model/values/pattern.ts";
import { catchValueError, ValueError } from "../../model/values/value-error.ts";
import type { ImportReport } from "../import-report.ts";
import type { Keys } from "../imported-config.ts";
import { escapeRegex, RuleOrder, toRouteHost } from "../rule-order.ts";
import type { ConfBackend } from "./address.ts";
import type { TableEntry } from "./conf.ts";
import { pcreToRe2 } from "./pcre.ts";

/** A table entry whose PCRE pattern has been translated to a route's `host` or `regex`. */
export interface TableRule {
  entry: TableEntry;
  match: Keys;
  backend?: ConfBackend;
  pattern?: Pattern;
  /** The entry's pattern is invalid, so the rule refuses every name that reaches it. */
  isInvalid?: boolean;
}

const EXACT_NAME = /^\^((?:[\w-]|\\\.|\[\.\])+)\$$/;
const SUBDOMAINS = /^(?:\^?\.[*+])?((?:\\\.|\[\.\])(?:[\w-]|\\\.|\[\.\])+)\$$/;
/** Matches a pattern for a domain or its subdomains, even if it lacks anchors or escapes. */
const DOMAIN_LIKE = /^(\^?)(\.[*+]\\?\.|\\?\.)?([\w-]+(?:\\?\.[\w-]+)+)(\$?)$/;
const CATCH_ALL = /^(?:\^?\.[*+]\$?|[.^$])$/;
const SYNTAX_FIX =
  "Patterns use RE2 syntax, with each backslash doubled. To leave names out, list them first.";

/** Turns each pattern into a host if that routes the same, and disables shadowed entries. */
export function toTableRules(entries: readonly TableEntry[], report: ImportReport): TableRule[] {
  const order = new RuleOrder<TableEntry>();
  const seen = new Map<string, TableEntry>();
  let catchAll: TableEntry | undefined;

  return entries.flatMap((entry): TableRule | [] => {
    const { backend } = entry;
    const regex = pcreToRe2(entry.pattern);
    const host = regexToHost(regex);
    const shadowing = catchAll ?? seen.get(regex) ?? (host ? order.findShadowing(host) : undefined);
    if (!shadowing && host && order.addHost(host, entry)) return { entry, backend, match: { host } };

    const error = findRegexError(regex);
    if (error) {
      const { message, fix, isMalformed } = error;
      if (shadowing) return report.mistake(entry, `${message}, but is never reached`, fix) ?? [];
      if (entry === entries[0] || !isMalformed) return report.error(entry, message, fix) ?? [];
      // sniproxy serves the entries above a malformed one, and aborts when a name gets past them.
      report.warn(entry, `${message}. Every name that gets this far in the table is refused`, fix);
      catchAll = entry;
      return { entry, match: { regex: ".*" }, pattern: new Pattern("regex", ".*"), isInvalid: true };
    }
    const pattern = new Pattern("regex", regex, true);
    if (shadowing) {
      const message = `${quote(regex)} is never reached: the entry on line ${shadowing.line} comes first`;
      report.mistake(entry, message, "Move it above that one.");
      // The rule is kept because the empty name can still reach it, as when .* follows .+.
      return { entry, backend, match: { regex, enabled: false }, pattern };
    }
    seen.set(regex, entry);
    if (CATCH_ALL.test(regex)) catchAll = entry;
    order.addPattern(pattern, entry);
    reportLoosePattern(entry, pattern, report);
    return { entry, backend, match: { regex }, pattern };
  });
}

function regexToHost(regex: string): string | undefined {
  const suffix = SUBDOMAINS.exec(regex)?.[1];
  const host = (suffix ? `*${suffix}` : EXACT_NAME.exec(regex)?.[1])?.replace(/[\\[\]]/g, "");
  return host !== undefined && toRouteHost(host) === host ? host : undefined;
}

/** A malformed regex is invalid in PCRE too. Any other error means that only RE2 cannot run it. */
function findRegexError(regex: string): { message: string; fix: string; isMalformed: boolean } | undefined {
  if (regex.startsWith("*")) {
    const message = `${quote(regex)} is not a regular expression, since its * repeats nothing`;
    return { message, fix: String.raw`Write .* for any text, as in .*\\.example\\.com$.`, isMalformed: true };
  }
  const error = catchValueError(() => readPattern("regex", regex));
  if (!(error instanceof ValueError)) return undefined;
  return { message: error.message, fix: SYNTAX_FIX, isMalformed: error instanceof MalformedPatternError };
}

/** Reports a pattern that is evidently meant for one domain but also matches others, or has capitals. */
function reportLoosePattern(entry: TableEntry, pattern: Pattern, report: ImportReport): void {
  const { pattern: pcre, raw } = entry;
  const [, startAnchor, subdomains, escapedDomain, endAnchor] = DOMAIN_LIKE.exec(pcre) ?? [];
  if (escapedDomain === undefined) return;
  const domain = escapedDomain.replaceAll("\\", "");
  const intended = subdomains ? `www.${domain}` : domain;
  const prefixed = subdomains ? `www.my${domain}` : `my${domain}`;
  const lookalike = [
    ...(endAnchor ? [] : [`${prefixed}.org`, `${intended}.org`]),
    ...(startAnchor && !subdomains ? [] : [prefixed]),
    intended.replace(/\.(?=[^.]*$)/, "-"),
  ].find((name) => pattern.test(name));
  const strict = `${subdomains ? "\\." : "^"}${escapeRegex(domain)}$`.replaceAll("\\", "\\\\");
  const hint = /(?<!\\)\\\./.test(raw) ? "sniproxy drops a single backslash. " : "";
  if (lookalike)
    report.mistake(entry, `${quote(pcre)} also matches ${lookalike}`, `${hint}Write ${strict} instead.`);
  else if (/[A-Z]/.test(domain))
    report.mistake(entry, `${quote(pcre)} has capitals, which clients rarely send`, "Use lower case.");
}
