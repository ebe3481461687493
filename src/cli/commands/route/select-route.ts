import { normalizeName } from "../../../address/name.ts";
import { subjectsOf } from "../../../config/shadows.ts";
import type { Config, Route } from "../../../model/config.ts";
import { quote } from "../../../model/problem.ts";
import { closestMatch } from "../../../text/closest-match.ts";
import { pluralize } from "../../../text/pluralize.ts";
import { printable } from "../../../text/printable.ts";
import { UserError } from "../../../text/user-error.ts";

const MAX_LISTED = 10;

export interface RouteSelector {
  listener?: string[];
  alpn?: string[];
}

export function meansDefaultRoute(host: string): boolean {
  return host.toLowerCase() === "default";
}

/** Normalizes a name or a wildcard, as a route's hosts are. Any other text is only trimmed. */
export function normalizeHost(host: string): string {
  const [, wildcard = "", name = ""] = /^(\*\.)?(.*)$/s.exec(host.trim()) ?? [];
  return wildcard + (normalizeName(name) ?? name);
}

/** Finds the route by a host, a pattern or its own name. Throws a UserError unless exactly one fits best. */
export function selectRoute(
  { routes, listeners }: Config,
  host: string,
  { listener = [], alpn = [] }: RouteSelector,
): Route {
  const normalized = normalizeHost(host);
  // The route of a tcp listener is a default route too, but `default` finds it only with --listener.
  const nonTcp = listeners.filter(({ protocol }) => protocol !== "tcp").map(({ name }) => name);
  const matchesHost = ({ match, listeners: served }: Route): boolean =>
    match.kind === "default"
      ? meansDefaultRoute(host) && (listener.length > 0 || served.some((name) => nonTcp.includes(name)))
      : subjectsOf(match).includes(match.kind === "host" ? normalized : host);
  const candidates = routes.filter((route) => matchesHost(route) || route.name === host);
  const fitting = candidates.filter(
    (route) =>
      listener.every((name) => route.listeners.some((own) => own.toLowerCase() === name.toLowerCase())) &&
      alpn.every((protocol) => route.alpn.includes(protocol)),
  );
  const withoutAlpn = fitting.filter((route) => route.alpn.length === 0);
  // `default` prefers `default: true` to a narrower default route, which can be chosen by its name.
  const widest = withoutAlpn.filter(({ match }) => match.kind !== "default" || !match.only);
  const [chosen] = [fitting, withoutAlpn, widest].find((found) => found.length === 1) ?? [];
  if (chosen) return chosen;

  if (candidates.length === 0) {
    const subjects = routes.flatMap(({ match }) => subjectsOf(match)).filter((it) => it !== undefined);
    const near = closestMatch(normalized, subjects);
    const hint =
      near === undefined ? "See route ls, or make one with route add." : `Did you mean ${printable(near)}?`;
    throw new UserError(`there is no route for ${quote(host)}. ${hint}`);
  }
  const lines = candidates.slice(0, MAX_LISTED).map((route) => {
    const alpnFlag = route.alpn.length > 0 ? ` --alpn ${route.alpn.join(",")}` : "";
    return `\n  ${printable(`${route.name} (line ${route.line}): --listener ${route.listeners.join(",")}${alpnFlag}`)}`;
  });
  const found =
    fitting.length > 0 ? `${pluralize(fitting.length, "route")} fit` : "no route with those flags fits";
  throw new UserError(`${found} ${quote(host)}. Choose one by its name or by its flags:${lines.join("")}`);
}
