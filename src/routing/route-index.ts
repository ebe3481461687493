// Names to routes, as a hash table in shared memory: the main thread builds it once, and a worker
// takes it into use at no cost, however many routes there are.

import type { PatternKind } from "../address/pattern.ts";
import type { Route } from "../model/config.ts";
import { hashText } from "./hash.ts";
import { type SharedTexts, sharedInts, shareTexts, textEquals } from "./shared-texts.ts";

export interface PatternRule {
  kind: PatternKind;
  source: string;
  route: number;
  /** Later routes with the same pattern and an `alpn`. */
  rivals: number[];
}

/** Routes are known by their position in the file. Disabled ones are left out. */
export interface RouteIndex {
  /** One entry per host. A wildcard is stored from its dot on, which no exact name can equal. */
  keys: SharedTexts;
  routes: Int32Array;
  /** The first entry of each bucket and the next of each entry, counted from 1; 0 ends the chain. */
  buckets: Int32Array;
  next: Int32Array;
  hasWildcards: boolean;
  patterns: PatternRule[];
  /** By the clients that they take. */
  defaults: Record<"all" | "nameless" | "not_tls", number[]>;
  heedCase: boolean;
}

export function buildRouteIndex(
  routes: readonly Pick<Route, "enabled" | "match" | "alpn">[],
  heedCase = false,
): RouteIndex {
  const keys: string[] = [];
  const owners: number[] = [];
  const patterns: PatternRule[] = [];
  const defaults: RouteIndex["defaults"] = { all: [], nameless: [], not_tls: [] };
  const firstPlain = new Map<string, PatternRule[]>();

  for (const [route, { enabled, match, alpn }] of routes.entries()) {
    if (!enabled) continue;
    if (match.kind === "default") defaults[match.only ?? "all"].push(route);
    else if (match.kind === "host") {
      for (const host of match.hosts) {
        keys.push(host.startsWith("*") ? host.slice(1) : host);
        owners.push(route);
      }
    } else {
      for (const source of match.patterns) {
        const rule: PatternRule = { kind: match.kind, source, route, rivals: [] };
        patterns.push(rule);
        const key = `${match.kind} ${source}`;
        const plain = firstPlain.get(key) ?? [];
        firstPlain.set(key, plain);
        if (alpn.length === 0) plain.push(rule);
        else for (const earlier of plain) earlier.rivals.push(route);
      }
    }
  }

  const buckets = sharedInts(2 ** Math.ceil(Math.log2(2 * keys.length + 1)));
  const next = sharedInts(keys.length);
  // Backwards, so that each chain is in file order.
  for (let entry = keys.length - 1; entry >= 0; entry--) {
    const bucket = hashText(keys[entry] as string) & (buckets.length - 1);
    next[entry] = buckets[bucket] as number;
    buckets[bucket] = entry + 1;
  }
  const entryRoutes = sharedInts(owners.length);
  entryRoutes.set(owners);
  const hasWildcards = keys.some((key) => key.startsWith("."));
  return {
    keys: shareTexts(keys),
    routes: entryRoutes,
    buckets,
    next,
    hasWildcards,
    patterns,
    defaults,
    heedCase,
  };
}

/** The routes whose key is `name` from `start` on, in file order. */
export function lookUp(index: RouteIndex, name: string, start: number): number[] | undefined {
  let found: number[] | undefined;
  let link = index.buckets[hashText(name, start) & (index.buckets.length - 1)] as number;
  for (; link !== 0; link = index.next[link - 1] as number) {
    if (!textEquals(index.keys, link - 1, name, start)) continue;
    found ??= [];
    found.push(index.routes[link - 1] as number);
  }
  return found;
}
