// Which route a HOST on the command line means.
import { normalizeName } from "../address/name.ts";
import { subjectsOf } from "../config/shadows.ts";
import type { Config, Route } from "../model/config.ts";
import { quote } from "../model/problem.ts";
import { count } from "../text/count.ts";
import { nearest } from "../text/nearest.ts";
import { printable } from "../text/printable.ts";
import { UserError } from "../text/user-error.ts";

const MAX_LISTED = 10;

export interface Choice {
  listener?: string[];
  alpn?: string[];
}

export function isDefault(host: string): boolean {
  return host.toLowerCase() === "default";
}

/** As a route's hosts are kept, if it is a name or a wildcard. */
export function normalizeHost(host: string): string {
  const [, wildcard = "", name = ""] = /^(\*\.)?(.*)$/s.exec(host.trim()) ?? [];
  return wildcard + (normalizeName(name) ?? name);
}

/** Throws a UserError unless exactly one fits. */
export function chooseRoute(
  { routes, listeners }: Config,
  host: string,
  { listener = [], alpn }: Choice,
): Route {
  const normalized = normalizeHost(host);
  // The route of a tcp listener is a default too, but only for someone who names that listener.
  const byName = listeners.filter(({ protocol }) => protocol !== "tcp").map(({ name }) => name);
  const isMeant = (served: string[]): boolean =>
    listener.length > 0 || served.some((name) => byName.includes(name));
  const takesIt = ({ match, listeners: served }: Route): boolean =>
    match.kind === "default"
      ? isDefault(host) && isMeant(served)
      : subjectsOf(match).includes(match.kind === "host" ? normalized : host);
  const known = routes.filter((route) => takesIt(route) || route.name === host);
  const fitting = known.filter(
    (route) =>
      listener.every((name) => route.listeners.some((own) => own.toLowerCase() === name.toLowerCase())) &&
      (alpn ?? []).every((protocol) => route.alpn.includes(protocol)),
  );
  const plain = fitting.filter((route) => route.alpn.length === 0);
  // Beside an ordinary default, a narrower one goes by its name.
  const widest = plain.filter(({ match }) => match.kind !== "default" || !match.only);
  const [chosen] = [fitting, plain, widest].find((found) => found.length === 1) ?? [];
  if (chosen) return chosen;

  if (known.length === 0) {
    const near = nearest(
      normalized,
      routes.flatMap(({ match }) => subjectsOf(match).filter((it) => it !== undefined)),
    );
    const hint =
      near === undefined ? "See route ls, or make one with route add." : `Did you mean ${printable(near)}?`;
    throw new UserError(`there is no route for ${quote(host)}. ${hint}`);
  }
  const lines = known.slice(0, MAX_LISTED).map(({ name, line, listeners: served, alpn: protocols }) => {
    const flags = `--listener ${served.join(",")}${protocols.length > 0 ? ` --alpn ${protocols.join(",")}` : ""}`;
    return `\n  ${printable(`${name} (line ${line}): ${flags}`)}`;
  });
  const found =
    fitting.length > 0 ? `${count(fitting.length, "route")} fit` : "no route with those flags fits";
  throw new UserError(`${found} ${quote(host)}. Choose one by its name or by its flags:${lines.join("")}`);
}
