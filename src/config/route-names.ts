import type { Listener, Route } from "../model/config.ts";
import { subjectsOf } from "./shadows.ts";

/**
 * Names each unnamed route after what it matches. Counters are kept by name, so names should survive a reordering:
 * a clash is settled by adding the ALPN protocols, then the listeners, and only then a number.
 */
export function nameRoutes(routes: readonly Route[], listeners: readonly Listener[]): void {
  const taken = new Set(routes.map(({ name }) => name));
  const tcp = new Set(listeners.filter(({ protocol }) => protocol === "tcp").map(({ name }) => name));
  const listenersByName = new Map<string, string[]>();
  const lastNumbers = new Map<string, number>();

  for (const route of routes) {
    if (route.name !== "") continue;
    let name = baseName(route, tcp);
    if (taken.has(name) && route.alpn.length > 0) name += `/${route.alpn.join("+")}`;
    if (!taken.has(name)) listenersByName.set(name, route.listeners);
    else if (String(listenersByName.get(name) ?? route.listeners) !== String(route.listeners))
      name += `@${route.listeners.join("+")}`;

    route.name = name;
    while (taken.has(route.name)) {
      const number = (lastNumbers.get(name) ?? 1) + 1;
      lastNumbers.set(name, number);
      route.name = `${name}#${number}`;
    }
    taken.add(route.name);
  }
}

function baseName({ match, listeners }: Route, tcp: ReadonlySet<string>): string {
  if (match.kind !== "default") return subjectsOf(match)[0] ?? match.kind;
  if (match.only === "not_tls") return match.only;
  return (listeners.every((name) => tcp.has(name)) ? listeners[0] : undefined) ?? "default";
}
