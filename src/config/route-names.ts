import type { Listener, Route } from "../model/config.ts";

/**
 * Names each route whose name is empty, after what it matches. Counters are kept by name, so a
 * clash is settled by what tells the routes apart (ALPN, then listeners) before it is by a number.
 */
export function nameRoutes(routes: readonly Route[], listeners: readonly Listener[]): void {
  const taken = new Set(routes.map(({ name }) => name));
  const tcp = new Set(listeners.filter(({ protocol }) => protocol === "tcp").map(({ name }) => name));
  const firstListeners = new Map<string, string>();
  const counters = new Map<string, number>();

  for (const route of routes) {
    if (route.name !== "") continue;
    let name = baseName(route, tcp);
    if (taken.has(name) && route.alpn.length > 0) name += `/${route.alpn.join("+")}`;
    const served = route.listeners.join("+");
    if (!taken.has(name)) firstListeners.set(name, served);
    else if ((firstListeners.get(name) ?? served) !== served) name += `@${served}`;

    route.name = name;
    while (taken.has(route.name)) {
      const number = (counters.get(name) ?? 1) + 1;
      counters.set(name, number);
      route.name = `${name}#${number}`;
    }
    taken.add(route.name);
  }
}

function baseName({ match, listeners }: Route, tcp: ReadonlySet<string>): string {
  if (match.kind === "host") return match.hosts[0] ?? match.kind;
  if (match.kind !== "default") return match.patterns[0] ?? match.kind;
  if (match.only === "not_tls") return match.only;
  return (listeners.every((name) => tcp.has(name)) ? listeners[0] : undefined) ?? "default";
}
