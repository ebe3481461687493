import type { Pattern } from "../address/pattern.ts";
import { readRouteHost } from "../model/values/host.ts";
import { catchValueError } from "../model/values/value-error.ts";
import type { Keys } from "./imported-config.ts";

/**
 * The other tools try their rules in order, whereas we try hosts first, longest first, and then patterns.
 * Given the rules in order, this class says which can become hosts without changing the routing.
 */
export class RuleOrder<Rule> {
  private readonly hosts = new Map<string, Rule>();
  private readonly patterns: [Pattern, Rule][] = [];

  /** Finds an earlier rule that is known to match every name that the host matches. */
  findShadowing(host: string): Rule | undefined {
    let rule = this.hosts.get(host);
    for (let dot = host.indexOf("."); dot >= 0; dot = host.indexOf(".", dot + 1))
      rule ??= this.hosts.get(`*${host.slice(dot)}`);
    if (rule !== undefined || host.startsWith("*")) return rule;
    return this.patterns.find(([pattern]) => pattern.test(host))?.[1];
  }

  /** Adds an unshadowed host. Returns false for a wildcard that would overtake an earlier pattern. */
  addHost(host: string, rule: Rule): boolean {
    if (host.startsWith("*") && this.patterns.length > 0) return false;
    this.hosts.set(host, rule);
    return true;
  }

  addPattern(pattern: Pattern, rule: Rule): void {
    this.patterns.push([pattern, rule]);
  }
}

/** Returns undefined if the text is not a valid `host`. */
export function toRouteHost(text: string): string | undefined {
  const host = catchValueError(() => readRouteHost(text));
  return typeof host === "string" ? host : undefined;
}

/** Returns one `{ host }`, `{ glob }` or `{ regex }` per non-empty list, since a route has only one of them. */
export function toMatchKeys(lists: { host?: string[]; glob?: string[]; regex?: string[] }): Keys[] {
  return Object.entries(lists)
    .filter(([, list]) => list.length > 0)
    .map(([key, list]) => ({ [key]: list.length === 1 ? list[0] : list }));
}

export function escapeRegex(text: string): string {
  return text.replace(/[^\w-]/g, "\\$&");
}
