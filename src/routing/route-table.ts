import { Pattern, type PatternKind } from "../address/pattern.ts";
import type { Route } from "../model/config.ts";
import { lookUp, type PatternRule, type RouteIndex } from "./route-index.ts";

type Selectable = Pick<Route, "listeners" | "alpn">;

/** Stands for the name of a client that gives none, and is silent or does not speak TLS. */
export const NOT_TLS = Symbol("not TLS");

/** A name that is normalized, or as sent if the index heeds case. Undefined if a TLS client sent none. */
export type Asked = string | undefined | typeof NOT_TLS;

/** Routes that claim a name by the same rule. */
export interface Claim {
  rule: "exact" | "wildcard" | PatternKind | "default";
  /** The host or pattern that matched. */
  source: string;
  routes: readonly number[];
  pattern?: Pattern;
}

export interface Winner<R> {
  route: R;
  claim: Claim;
}

/** Decides which route takes a name. `routeAt` supplies the route at a position in the file. */
export class RouteTable<R extends Selectable> {
  private readonly index: RouteIndex;
  private readonly routeAt: (position: number) => R;
  private readonly patterns: Pattern[] = [];

  constructor(index: RouteIndex, routeAt: (position: number) => R) {
    this.index = index;
    this.routeAt = routeAt;
  }

  /** Compiles one pattern ahead of its first use. False once none is left. */
  compileNext(): boolean {
    const rule = this.index.patterns[this.patterns.length];
    if (rule) this.patterns.push(new Pattern(rule.kind, rule.source, this.index.heedCase));
    return rule !== undefined;
  }

  find(listener: string, name: Asked, alpn: readonly string[]): Winner<R> | undefined {
    let winner: Winner<R> | undefined;
    this.visitClaims(name, (claim) => {
      const route = this.choose(claim, listener, alpn);
      if (route) winner = { route, claim };
      return route !== undefined;
    });
    return winner;
  }

  /** Where a name that no route claims would go. */
  findDefault(listener: string, alpn: readonly string[]): R | undefined {
    return this.choose(
      { rule: "default", source: "default", routes: this.index.defaults.all },
      listener,
      alpn,
    );
  }

  /** Visits every claim on the name, strongest first, until `visit` returns true. */
  visitClaims(name: Asked, visit: (claim: Claim) => boolean): void {
    const { defaults } = this.index;
    if (name === NOT_TLS && visit({ rule: "default", source: "not_tls", routes: defaults.not_tls })) return;
    const isTaken =
      typeof name === "string"
        ? this.visitHosts(name, visit) || this.visitPatterns(name, visit)
        : visit({ rule: "default", source: "nameless", routes: defaults.nameless });
    if (!isTaken) visit({ rule: "default", source: "default", routes: defaults.all });
  }

  private visitHosts(name: string, visit: (claim: Claim) => boolean): boolean {
    const exact = lookUp(this.index, name, 0);
    if (exact && visit({ rule: "exact", source: name, routes: exact })) return true;
    if (!this.index.hasWildcards) return false;
    for (let dot = name.indexOf("."); dot >= 0; dot = name.indexOf(".", dot + 1)) {
      const routes = lookUp(this.index, name, dot);
      if (routes && visit({ rule: "wildcard", source: `*${name.slice(dot)}`, routes })) return true;
    }
    return false;
  }

  private visitPatterns(name: string, visit: (claim: Claim) => boolean): boolean {
    for (let i = 0; i < this.index.patterns.length; i++) {
      if (i === this.patterns.length) this.compileNext();
      const pattern = this.patterns[i] as Pattern;
      if (!pattern.test(name)) continue;
      const { kind, source, route, rivals } = this.index.patterns[i] as PatternRule;
      if (visit({ rule: kind, source, routes: [route, ...rivals], pattern })) return true;
    }
    return false;
  }

  /** The first route whose `alpn` matches, else the first with none. */
  private choose(claim: Claim, listener: string, alpn: readonly string[]): R | undefined {
    let plain: R | undefined;
    for (const position of claim.routes) {
      const route = this.routeAt(position);
      if (!route.listeners.includes(listener)) {
        // Rivals move up the file only to beat a route that would otherwise have won.
        if (claim.pattern && !plain) return undefined;
      } else if (route.alpn.length === 0) plain ??= route;
      else if (route.alpn.some((protocol) => alpn.includes(protocol))) return route;
    }
    return plain;
  }
}
