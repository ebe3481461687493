// Checks a route or a listener before it is saved, without reading the file.
import { dirname } from "node:path";
import type { Config, Route } from "../../model/config.ts";
import { type Finding, isError, type Problem, quote } from "../../model/problem.ts";
import { buildListeners, indexListeners } from "../build/listeners.ts";
import { buildRoute } from "../build/route.ts";
import { Scope } from "../build/scope.ts";
import { checkSitesOfRoute } from "../build/sites.ts";
import { nameRoutes } from "../route-names.ts";
import { findShadows, subjectsOf } from "../shadows.ts";
import { validateKeys } from "../validate/validate.ts";
import type { Fields } from "./edit.ts";
import { toFields, toTextData } from "./values.ts";

const MAX_SHADOWS = 3;

/** Checks a route as if it were added to the file at `path`, or replaced the route named `replacing`. */
export function reviewRoute(
  config: Config,
  path: string,
  fields: Fields,
  replacing?: string,
): { route?: Route; problems: Problem[] } {
  const findings: Finding[] = [];
  const scope = new Scope(findings, dirname(path), ["routes", 0]);
  const [keys] = validateKeys({ routes: [toTextData(toFields(fields))] }, findings).routes ?? [];
  const route = keys ? buildRoute(keys, 0, indexListeners(config.listeners), scope) : undefined;
  if (route) {
    const siteNames = config.sites.map(({ name }) => name);
    checkSitesOfRoute(route, siteNames, config.listeners, scope);
    if (route.name !== replacing && config.routes.some(({ name }) => name === route.name))
      scope.at("name").error(`another route is named ${quote(route.name)}`, "Choose another name.");
    nameRoutes([route], config.listeners);
    checkShadows(route, config, replacing, scope.at(route.match.kind));
  }
  const problems = findings.map(toProblem);
  return problems.some(isError) ? { problems } : { route, problems };
}

/** Checks a listener by itself. Conflicts with the rest of the file show only when it is saved. */
export function reviewListener(name: string, fields: Fields, path: string): Problem[] {
  const findings: Finding[] = [];
  const { listeners } = validateKeys({ listeners: { [name]: toTextData(fields) } }, findings);
  buildListeners(listeners, {}, new Scope(findings, dirname(path), ["listeners"]));
  return findings.map(toProblem).map((problem) => ({ ...problem, key: problem.key ?? "name" }));
}

/** The path of the finding is `routes` or `listeners`, then an index or a name, and then the key at fault. */
function toProblem({ severity, message, fix, path }: Finding): Problem {
  return { severity, message, fix, key: path[2]?.toString() };
}

function checkShadows(route: Route, { routes }: Config, replacing: string | undefined, scope: Scope): void {
  const { kind } = route.match;
  const subjects = new Set(subjectsOf(route.match));
  const isPattern = (other: Route): boolean => other.match.kind === "regex" || other.match.kind === "glob";
  const mayClash = (other: Route): boolean =>
    isPattern(route)
      ? isPattern(other)
      : other.match.kind === kind && subjectsOf(other.match).some((subject) => subjects.has(subject));
  const position = routes.findIndex(({ name }) => name === replacing);
  const candidates = (position < 0 ? [...routes, route] : routes.with(position, route)).filter(mayClash);

  const shadows = findShadows(candidates).filter((shadow) => shadow.route === route || shadow.by === route);
  for (const { route: hidden, by, subject, listener } of shadows.slice(0, MAX_SHADOWS)) {
    const what = subject === undefined ? "the default" : quote(subject);
    const where = `on listener ${quote(listener)}`;
    if (hidden === route)
      scope.warn(
        `${what} is never reached ${where}: route ${quote(by.name)} comes first`,
        "Edit that route instead, or tell the two apart by alpn or listeners.",
      );
    else
      scope.warn(
        `this hides ${what} of route ${quote(hidden.name)} ${where}`,
        "Remove one of them, or tell the two apart by alpn or listeners.",
      );
  }
}
