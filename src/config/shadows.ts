import type { Match, Route } from "../model/config.ts";
import { quote } from "../model/problem.ts";

/** Names that a route asks for and never gets on a listener, because an earlier route takes them. */
export interface Shadow<R> {
  route: R;
  by: R;
  /** The host or pattern; absent for a default route. */
  subject?: string;
  listener: string;
}

const CATCH_ALL = { regex: /^\^?(?:\.[*+]|\(\.[*+]\))\$?$|^[.^$]$/, glob: /^\*+$/ };
const EVERY_NAME = "every name";

/** Takes time in proportion to the number of hosts and patterns. Disabled routes take no part. */
export function findShadows<R extends Pick<Route, "enabled" | "match" | "alpn" | "listeners">>(
  routes: readonly R[],
): Shadow<R>[] {
  const shadows: Shadow<R>[] = [];
  const owners = new Map<string, R>();
  for (const route of routes) {
    if (!route.enabled) continue;
    const { match } = route;
    const isPattern = match.kind === "regex" || match.kind === "glob";
    const protocols = route.alpn.length > 0 ? route.alpn : [""];

    for (const subject of subjectsOf(match)) {
      const claim = `${match.kind} ${subject ?? ("only" in match ? match.only : "")}`;
      let shadow: Shadow<R> | undefined;
      for (const listener of route.listeners) {
        const key = (alpn: string, what: string): string => `${listener} ${alpn} ${what}`;
        const rivals = protocols.map((alpn) => {
          const same = owners.get(key(alpn, claim));
          if (same || !isPattern) return same;
          // A route with alpn still beats an earlier one with the very same pattern and none.
          const refines = owners.has(key("", claim));
          return owners.get(key(alpn, EVERY_NAME)) ?? (refines ? undefined : owners.get(key("", EVERY_NAME)));
        });
        const [by] = rivals;
        if (by && rivals.every((rival) => rival && rival !== route)) {
          shadow ??= { route, by, subject, listener };
          continue;
        }
        const claims = isPattern && CATCH_ALL[match.kind].test(subject ?? "") ? [claim, EVERY_NAME] : [claim];
        for (const alpn of protocols) {
          for (const what of claims) if (!owners.has(key(alpn, what))) owners.set(key(alpn, what), route);
        }
      }
      if (shadow) shadows.push(shadow);
    }
  }
  return shadows;
}

export function describeShadow({ by, subject, listener }: Shadow<Pick<Route, "line">>): string {
  const what = subject === undefined ? "this default" : quote(subject);
  return `${what} is never reached on listener ${quote(listener)}: the route on line ${by.line} comes first`;
}

export function subjectsOf(match: Match): (string | undefined)[] {
  if (match.kind === "default") return [undefined];
  return match.kind === "host" ? match.hosts : match.patterns;
}
