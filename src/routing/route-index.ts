// A chained hash table from names to routes, in shared memory. The main thread builds it once, and sending it to a
// worker costs nothing, however many routes there are.
import type { PatternKind } from "../address/pattern.ts";
import type { Route } from "../model/config.ts";
import { hashText } from "./hash.ts";
import { buildStringTable, type StringTable, sharedInt32Array, stringEquals } from "./string-table.ts";

export interface PatternRule {
  kind: PatternKind;
  source: string;
  route: number;
  /** Later routes with the same pattern and an `alpn`, which beat this route when their `alpn` matches. */
  alpnRoutes: number[];
}

/** Routes are identified by their position in the file. Disabled routes are left out. */
export interface RouteIndex {
  /** There is one entry for each host. `*.a.com` is stored as `.a.com`, which no exact name can equal. */
  keys: StringTable;
  routes: Int32Array;
  /** `buckets` holds each chain's first entry, and `next` each entry's successor. Both count from 1; 0 ends a chain. */
  buckets: Int32Array;
  next: Int32Array;
  hasWildcards: boolean;
  patterns: PatternRule[];
  /** The default routes, by the kind of client that they take. */
  defaults: Record<"all" | "nameless" | "not_tls", number[]>;
  caseSensitive: boolean;
}

export function buildRouteIndex(
  routes: readonly Pick<Route, "enabled" | "match" | "alpn">[],
  caseSensitive = false,
): RouteIndex {
  const keys: string[] = [];
  const routeOfKey: number[] = [];
  const patterns: PatternRule[] = [];
  const defaults: RouteIndex["defaults"] = { all: [], nameless: [], not_tls: [] };
  const rulesWithoutAlpn = new Map<string, PatternRule[]>();

  for (const [route, { enabled, match, alpn }] of routes.entries()) {
    if (!enabled) continue;
    if (match.kind === "default") defaults[match.only ?? "all"].push(route);
    else if (match.kind === "host") {
      for (const host of match.hosts) {
        keys.push(host.startsWith("*") ? host.slice(1) : host);
        routeOfKey.push(route);
      }
    } else {
      for (const source of match.patterns) {
        const rule: PatternRule = { kind: match.kind, source, route, alpnRoutes: [] };
        patterns.push(rule);
        const key = `${match.kind} ${source}`;
        const earlierRules = rulesWithoutAlpn.get(key) ?? [];
        rulesWithoutAlpn.set(key, earlierRules);
        if (alpn.length === 0) earlierRules.push(rule);
        else for (const earlier of earlierRules) earlier.alpnRoutes.push(route);
      }
    }
  }

  const buckets = sharedInt32Array(2 ** Math.ceil(Math.log2(2 * keys.length + 1)));
  const next = sharedInt32Array(keys.length);
  // Inserting backwards leaves each chain in file order.
  for (let entry = keys.length - 1; entry >= 0; entry--) {
    const bucket = hashText(keys[entry] as string) & (buckets.length - 1);
    next[entry] = buckets[bucket] as number;
    buckets[bucket] = entry + 1;
  }
  const entryRoutes = sharedInt32Array(keys.length);
  entryRoutes.set(routeOfKey);
  return {
    keys: buildStringTable(keys),
    routes: entryRoutes,
    buckets,
    next,
    hasWildcards: keys.some((key) => key.startsWith(".")),
    patterns,
    defaults,
    caseSensitive,
  };
}

/** Returns the routes whose key is `name.slice(start)`, in file order, or undefined if there are none. */
export function findHostRoutes(index: RouteIndex, name: string, start: number): number[] | undefined {
  let found: number[] | undefined;
  let link = index.buckets[hashText(name, start) & (index.buckets.length - 1)] as number;
  for (; link !== 0; link = index.next[link - 1] as number) {
    if (!stringEquals(index.keys, link - 1, name, start)) continue;
    found ??= [];
    found.push(index.routes[link - 1] as number);
  }
  return found;
}
