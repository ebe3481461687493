// The other tools try their rules in order. Our hosts come before all patterns, the longest first.

import type { Pattern } from "../address/pattern.ts";
import { readRouteHost } from "../model/values/host.ts";

/** Follows a list of rules from its top, to say which of them route the same when written as hosts. */
export class RuleOrder<Rule> {
  private readonly hosts = new Map<string, Rule>();
  private readonly patterns: [Pattern, Rule][] = [];

  /** The earlier rule that takes every name of this host, if one is known to. */
  findCover(host: string): Rule | undefined {
    let cover = this.hosts.get(host);
    for (let dot = host.indexOf("."); dot >= 0; dot = host.indexOf(".", dot + 1))
      cover ??= this.hosts.get(`*${host.slice(dot)}`);
    if (cover !== undefined || host.startsWith("*")) return cover;
    return this.patterns.find(([pattern]) => pattern.test(host))?.[1];
  }

  /** For a host without a cover. False if it must stay a pattern, since an earlier one may share names with it. */
  addHost(host: string, rule: Rule): boolean {
    if (host.startsWith("*") && this.patterns.length > 0) return false;
    this.hosts.set(host, rule);
    return true;
  }

  addPattern(pattern: Pattern, rule: Rule): void {
    this.patterns.push([pattern, rule]);
  }
}

/** The text as a route's `host` holds it, or undefined if it cannot be one. */
export function asHost(text: string): string | undefined {
  try {
    return readRouteHost(text);
  } catch {
    return undefined;
  }
}

/** A regex that matches the text. */
export function escapeRegex(text: string): string {
  return text.replace(/[^\w-]/g, "\\$&");
}
