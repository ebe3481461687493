import { Pattern, type PatternKind } from "../address/pattern.ts";
import type { Config, Route } from "../model/config.ts";
import { buildRouteIndex, findHostRoutes, type PatternRule, type RouteIndex } from "./route-index.ts";

/** Takes the place of a name for a client that is silent or does not speak TLS. */
export const NOT_TLS = Symbol("not TLS");

/** A normalized name, or the name as sent if the index is case-sensitive. Undefined means a TLS hello without one. */
export type RequestedName = string | undefined | typeof NOT_TLS;

/** A rule that matches a name, with the routes that have that rule. */
export interface RuleMatch {
  rule: "exact" | "wildcard" | PatternKind | "default";
  /** The host or pattern that matched. */
  source: string;
  routes: readonly number[];
  pattern?: Pattern;
}

export interface WinningRoute<R> {
  route: R;
  match: RuleMatch;
}

export function buildRouteTable(
  { routes, namesAsSent }: Pick<Config, "routes" | "namesAsSent">,
  index = buildRouteIndex(routes, namesAsSent),
): RouteTable<Route> {
  return new RouteTable(index, (position) => routes[position] as Route);
}

/** Decides which route takes a name. `routeAt` returns the route at a position in the file. */
export class RouteTable<R extends Pick<Route, "listeners" | "alpn">> {
  private readonly patterns: Pattern[] = [];

  constructor(
    private readonly index: RouteIndex,
    private readonly routeAt: (position: number) => R,
  ) {}

  /** Compiles the next pattern ahead of its first use. Returns false if all are compiled. */
  compileNext(): boolean {
    const rule = this.index.patterns[this.patterns.length];
    if (rule) this.patterns.push(new Pattern(rule.kind, rule.source, this.index.caseSensitive));
    return rule !== undefined;
  }

  find(listener: string, name: RequestedName, alpn: readonly string[]): WinningRoute<R> | undefined {
    let winner: WinningRoute<R> | undefined;
    this.visitMatches(name, (match) => {
      const route = this.choose(match, listener, alpn);
      if (route) winner = { route, match };
      return route !== undefined;
    });
    return winner;
  }

  /** Returns the route for names that match nothing else. */
  findDefault(listener: string, alpn: readonly string[]): R | undefined {
    const routes = this.index.defaults.all;
    return this.choose({ rule: "default", source: "default", routes }, listener, alpn);
  }

  /** Visits the rules that match the name, in order of precedence, until `visit` returns true. */
  visitMatches(name: RequestedName, visit: (match: RuleMatch) => boolean): void {
    const { defaults } = this.index;
    if (name === NOT_TLS && visit({ rule: "default", source: "not_tls", routes: defaults.not_tls })) return;
    const isTaken =
      typeof name === "string"
        ? this.visitHosts(name, visit) || this.visitPatterns(name, visit)
        : visit({ rule: "default", source: "nameless", routes: defaults.nameless });
    if (!isTaken) visit({ rule: "default", source: "default", routes: defaults.all });
  }

  private visitHosts(name: string, visit: (match: RuleMatch) => boolean): boolean {
    const exact = findHostRoutes(this.index, name, 0);
    if (exact && visit({ rule: "exact", source: name, routes: exact })) return true;
    if (!this.index.hasWildcards) return false;
    for (let dot = name.indexOf("."); dot >= 0; dot = name.indexOf(".", dot + 1)) {
      const routes = findHostRoutes(this.index, name, dot);
      if (routes && visit({ rule: "wildcard", source: `*${name.slice(dot)}`, routes })) return true;
    }
    return false;
  }

  private visitPatterns(name: string, visit: (match: RuleMatch) => boolean): boolean {
    for (let i = 0; i < this.index.patterns.length; i++) {
      if (i === this.patterns.length) this.compileNext();
      const pattern = this.patterns[i] as Pattern;
      if (!pattern.test(name)) continue;
      const { kind, source, route, alpnRoutes } = this.index.patterns[i] as PatternRule;
      if (visit({ rule: kind, source, routes: [route, ...alpnRoutes], pattern })) return true;
    }
    return false;
  }

  /** Returns the first route whose `alpn` matches, or else the first that has no `alpn`. */
  private choose(match: RuleMatch, listener: string, alpn: readonly string[]): R | undefined {
    let fallback: R | undefined;
    for (const position of match.routes) {
      const route = this.routeAt(position);
      if (!route.listeners.includes(listener)) {
        // If a pattern's own route is not on this listener, its `alpnRoutes` must wait for their place in the file.
        if (match.pattern && !fallback) return undefined;
      } else if (route.alpn.length === 0) fallback ??= route;
      else if (route.alpn.some((protocol) => alpn.includes(protocol))) return route;
    }
    return fallback;
  }
}
