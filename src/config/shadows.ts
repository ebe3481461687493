import type { Match, Route } from "../model/config.ts";
import { quote } from "../model/problem.ts";

/** A host, pattern or default of `route` that is never reached on a listener, because `by` comes first. */
interface Shadow {
  route: Route;
  by: Route;
  /** The host or pattern. It is undefined for a default route. */
  subject?: string;
  listener: string;
}

const CATCH_ALL = { regex: /^\^?(?:\.[*+]|\(\.[*+]\))\$?$|^[.^$]$/, glob: /^\*+$/ };
/** A catch-all pattern also makes this claim, which shadows all later patterns. */
const EVERY_NAME = "every name";
const ANY_ALPN = "";

/**
 * Finds the shadows among enabled routes, in linear time. Each host, pattern or default is a claim, and the first
 * route to make a claim on a listener and an ALPN protocol owns it there.
 */
export function findShadows(routes: readonly Route[]): Shadow[] {
  const shadows: Shadow[] = [];
  const owners = new Map<string, Route>();
  const repeatedHosts = findRepeatedHosts(routes);
  for (const route of routes) {
    if (!route.enabled) continue;
    const { match } = route;
    const isPattern = match.kind === "regex" || match.kind === "glob";
    const protocols = route.alpn.length > 0 ? route.alpn : [ANY_ALPN];

    for (const subject of subjectsOf(match)) {
      // Most hosts occur once, and skipping them keeps `owners` small.
      if (match.kind === "host" && !repeatedHosts.has(subject ?? "")) continue;
      const claim = `${match.kind} ${subject ?? ("only" in match ? match.only : "")}`;
      const claims = isPattern && CATCH_ALL[match.kind].test(subject ?? "") ? [claim, EVERY_NAME] : [claim];
      let shadow: Shadow | undefined;
      for (const listener of route.listeners) {
        const key = (alpn: string, what: string): string => `${listener} ${alpn} ${what}`;
        const earlier = protocols.map((alpn) => {
          const same = owners.get(key(alpn, claim));
          if (same || !isPattern) return same;
          // A route with alpn still beats an earlier route that has the very same pattern and no alpn.
          const catchAll = owners.has(key(ANY_ALPN, claim))
            ? undefined
            : owners.get(key(ANY_ALPN, EVERY_NAME));
          return owners.get(key(alpn, EVERY_NAME)) ?? catchAll;
        });
        const [by] = earlier;
        if (by && earlier.every((owner) => owner && owner !== route)) {
          shadow ??= { route, by, subject, listener };
          continue;
        }
        for (const alpn of protocols) {
          for (const what of claims) if (!owners.has(key(alpn, what))) owners.set(key(alpn, what), route);
        }
      }
      if (shadow) shadows.push(shadow);
    }
  }
  return shadows;
}

function findRepeatedHosts(routes: readonly Route[]): Set<string> {
  const seen = new Set<string>();
  const repeated = new Set<string>();
  for (const { match } of routes) {
    if (match.kind === "host") for (const host of match.hosts) (seen.has(host) ? repeated : seen).add(host);
  }
  return repeated;
}

export function describeShadow({ by, subject, listener }: Shadow): string {
  const what = subject === undefined ? "this default" : quote(subject);
  return `${what} is never reached on listener ${quote(listener)}: the route on line ${by.line} comes first`;
}

/** Returns the hosts or patterns of a match. A default route has one subject, which is undefined. */
export function subjectsOf(match: Match): (string | undefined)[] {
  if (match.kind === "default") return [undefined];
  return match.kind === "host" ? match.hosts : match.patterns;
}
